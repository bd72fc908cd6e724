"""What the client's wheel needs and holds, beside the full one."""

import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from chalicelib.deploy.package import checkout
from tests.cli.running import ROOT, environment

CLIENT = ROOT / "clients/python"
LIBRARIES = [path for path in sys.path if path.endswith("-packages")]


def dependencies(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]


def brought(requirements):
    needed = [r for r in map(Requirement, requirements) if not r.marker or r.marker.evaluate()]
    return {
        n for r in needed for n in (canonicalize_name(r.name), *brought(requires(r.name) or []))
    }


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    """The client's wheel and the full one, each unpacked."""
    folders = []
    for source in (CLIENT, ROOT):
        out = tmp_path_factory.mktemp("wheel")
        build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", out]
        subprocess.run(build, cwd=source, check=True, capture_output=True)
        with zipfile.ZipFile(next(out.glob("*.whl"))) as wheel:
            wheel.extractall(out / "site")
        folders.append(out / "site")
    return folders


def run(code, *sites):
    """With `sites` as site-packages. -S keeps the checkout's editable install out."""
    start = f"import site, sys; [*map(site.addsitedir, sys.argv[1:])]; sys.path += {LIBRARIES}\n"
    command = [sys.executable, "-B", "-S", "-c", start + code, *sites]
    return subprocess.check_output(command, cwd=sites[0], env=environment(PYTHONPATH=""), text=True)


def test_the_client_brings_at_most_twelve_packages():
    assert len(brought(dependencies(CLIENT)) | {"multitake-client"}) <= 12


def test_the_full_install_has_the_clients_dependencies():
    assert set(dependencies(CLIENT)) <= set(dependencies(ROOT))


def test_the_client_imports_only_what_it_depends_on():
    # The diffusers back end has an extra of its own, and is imported only when it is asked for.
    files = (CLIENT / "multitake").rglob("*.py")
    source = "".join(path.read_text() for path in files if path.parent.name != "diffusers")
    imported = set(re.findall(r"^ *(?:from (?=\S+ import)|import )(\w+)", source, re.MULTILINE))

    declared = {Requirement(line).name for line in dependencies(CLIENT)}
    assert imported - sys.stdlib_module_names == declared | {"multitake"}


def test_each_wheel_gives_the_import(wheels):
    for site in wheels:
        code = "from multitake import Multitake; print(sys.modules['multitake'].__file__)"
        assert run(code, site).startswith(str(site))


def test_the_wheels_share_no_file_so_either_can_be_uninstalled(wheels):
    client, full = ({path.relative_to(site) for path in site.rglob("*")} for site in wheels)

    assert client & full == set()
    assert {"multitake/py.typed"} <= {path.as_posix() for path in client}


def test_the_command_uses_its_own_client_when_both_are_installed(wheels):
    code = "import chalicelib.cli.main, multitake; print(multitake.__file__)"

    assert run(code, *wheels).startswith(str(wheels[1]))


def test_the_lambda_package_holds_no_client():
    files = [path.as_posix() for path in checkout.library_files(ROOT)]

    assert "chalicelib/core/errors.py" in files
    assert [name for name in files if name.startswith(("clients/", "chalicelib/client/"))] == []
