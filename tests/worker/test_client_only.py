"""`multitake-worker` from the client's wheel, with nothing but its dependencies beside it."""

import os
import subprocess
import sys
import zipfile
from importlib.metadata import Distribution, distribution

from tests.cli.running import environment
from tests.client.test_install import CLIENT, brought, dependencies
from tests.harness import pictures
from tests.harness.api import EXTERNAL, POOL
from tests.worker.rig import TEAL, ended, is_teal


def test_the_wheels_command_makes_a_picture(api, tmp_path):
    site = tmp_path / "site"
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=CLIENT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    [script] = Distribution.at(next(site.glob("*.dist-info"))).entry_points
    for needed in map(distribution, brought(dependencies(CLIENT))):
        for top in {file.parts[0] for file in needed.files} - {os.pardir, "__pycache__"}:
            (site / top).symlink_to(needed.locate_file(top))
    (tmp_path / "painter.py").write_text(f"paint = lambda work: {pictures.flat(TEAL)!r}")
    made = api.generate(model=EXTERNAL)

    code = f"from {script.module} import {script.attr}; {script.attr}()"
    variables = {"MULTITAKE_URL": api.stack.api_url, "MULTITAKE_API_KEY": api.worker().key}
    with subprocess.Popen(
        [sys.executable, "-B", "-S", "-c", code, "--pool", POOL, "--function", "painter:paint"],
        cwd=tmp_path,
        env=environment(PYTHONPATH=str(site), **variables),
    ) as worker:
        try:
            [slot] = ended(api, made)
        finally:
            worker.terminate()

    assert (script.name, worker.returncode) == ("multitake-worker", 0)
    assert is_teal(api, slot)
