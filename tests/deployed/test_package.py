"""The package that a plain `multitake package` writes."""

import json
import re
import struct
import subprocess
import zipfile
from pathlib import PurePosixPath

import pytest

from chalicelib.deploy import package
from chalicelib.deploy.package import bundle, interpreter
from tests.deployed.emulator import ROOT, run

AARCH64 = 183
UNCHECKED_HASH = 1


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    no_account = {"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": "", "AWS_DEFAULT_REGION": ""}
    run("chalicelib.cli", "package", "--out", folder, **no_account)
    return folder


@pytest.fixture(scope="module")
def archive(out):
    with zipfile.ZipFile(out / "deployment.zip") as opened:
        yield opened


def test_cfn_lint_finds_nothing_in_the_template(out):
    lint = subprocess.run(
        [ROOT / ".venv/bin/cfn-lint", out / "template.json"], capture_output=True, text=True
    )
    assert (lint.returncode, lint.stdout) == (0, "")


def test_multipart_is_binary_and_json_is_text(out):
    api = json.loads((out / "template.json").read_bytes())["Resources"]["RestAPI"]["Properties"]
    binary = set(api["DefinitionBody"]["x-amazon-apigateway-binary-media-types"])
    assert binary & {"multipart/form-data", "application/json", "*/*"} == {"multipart/form-data"}


def test_every_function_runs_the_zip_on_arm64(out):
    functions = package.functions(json.loads((out / "template.json").read_bytes()))
    assert {(f["CodeUri"], f["Runtime"], *f["Architectures"]) for f in functions} == {
        ("./deployment.zip", interpreter.find().runtime, "arm64")
    }


def test_the_zip_is_small_enough_and_readable_by_lambdas_user(archive):
    assert sum(entry.file_size for entry in archive.infolist()) < 150_000_000
    assert all(entry.external_attr >> 16 & 0o004 for entry in archive.infolist())


def test_native_code_is_for_arm64_and_lambdas_glibc(archive):
    libraries = [archive.read(n) for n in archive.namelist() if re.search(r"\.so(\.\d+)*$", n)]
    assert {(b[:4], *struct.unpack_from("<H", b, 18)) for b in libraries} == {(b"\x7fELF", AARCH64)}
    assert max(int(minor) for b in libraries for minor in re.findall(rb"GLIBC_2\.(\d+)", b)) <= 34


def test_every_module_has_bytecode_that_the_runtime_takes_unchecked(archive):
    python = interpreter.find()
    ask = "import importlib.util as u; print(u.MAGIC_NUMBER.hex())"
    magic = bytes.fromhex(subprocess.check_output([python.path, "-c", ask], text=True))
    tag = f"cpython-{python.version.replace('.', '')}"
    modules = [PurePosixPath(name) for name in archive.namelist() if name.endswith(".py")]
    headers = {archive.read(str(m.parent / f"__pycache__/{m.stem}.{tag}.pyc"))[:8] for m in modules}
    assert headers == {magic + struct.pack("<I", UNCHECKED_HASH)}


def test_nothing_local_is_in_the_zip(archive):
    local = (
        *(f"chalicelib/{name}/" for name in ("local", "cli", "client", "deploy")),
        *(f"{name}/" for name in ("moto", "aiohttp", "typer", "rich", "websockets", "yaml", "pip")),
        *("chalice/deploy/", "tests", "bin/", "awscrt", "_awscrt"),
    )
    assert [name for name in archive.namelist() if name.startswith(local)] == []
    assert str(ROOT).encode() not in archive.read(
        next(name for name in archive.namelist() if name.startswith("__pycache__/app."))
    )


def test_the_zip_has_a_model_for_each_service_that_is_kept(archive):
    models = (re.match(r"botocore/data/([^/]+)/.*service-2", name) for name in archive.namelist())
    assert {model[1] for model in models if model} == set(bundle.AWS_SERVICES)
