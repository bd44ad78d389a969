"""The demo as a user gets it: installed by pip, far from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.system, pytest.mark.timeout(1200)]

ROOT = Path(__file__).parents[3]


def run(*command, **options):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def interpreter(version):
    if version == "{}.{}".format(*sys.version_info):
        return sys.executable
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")]
    for candidate in filter(None, candidates):
        # A pyenv shim is on the PATH even for a version that it will not run.
        if subprocess.run([candidate, "-V"], capture_output=True).returncode == 0:
            return candidate
    pytest.skip(f"there is no Python {version} on the PATH or under pyenv")


def assert_demo_passes(python, source, folder):
    scripts = folder / "venv/bin"
    run(python, "-m", "venv", scripts.parent)
    run(scripts / "pip", "install", "--no-compile", f"izs-gateway[embedded] @ {source}", cwd=folder)
    output = run(scripts / "izs-gateway", "demo", "--once", cwd=folder)
    assert "The conversation went through" in output
    [package] = folder.glob("venv/lib/*/site-packages/gateway")
    for file in ("templates/sandbox.html", "static/sandbox.js", "static/sandbox.css"):
        assert (package / "sandbox/page" / file).is_file()
    shutil.rmtree(scripts.parent)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    [built] = folder.glob("*.whl")
    return built


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_demo_passes_from_the_wheel(version, wheel, tmp_path):
    assert_demo_passes(interpreter(version), wheel.as_uri(), tmp_path)


def test_demo_passes_from_a_git_url(tmp_path):
    """Git sees only what is committed."""
    # An older pip refuses a git URL without a host.
    url = ROOT.as_uri().replace("file://", "git+file://localhost")
    assert_demo_passes(sys.executable, url, tmp_path)
