"""The Dockerfile without a Docker engine: its steps run here, in a folder that stands for `/`."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from gateway.sandbox.node_process import NodeProcess
from gateway.sandbox.world import World
from tests.deploy.examples import ROOT
from tests.support.waiting import eventually

PREFIX = "/opt/izs-gateway"


def stages():
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    lines = [line.split(maxsplit=1) for line in text.splitlines() if line[:1].isalpha()]
    [_, second] = [index for index, (word, _) in enumerate(lines) if word == "FROM"]
    return lines[:second], dict(lines[second:])


def test_the_builder_gets_exactly_what_is_copied():
    build, _ = stages()
    copied = {name for word, rest in build if word == "COPY" for name in rest.split()[:-1]}
    patterns = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in patterns
    assert {line[1:] for line in patterns if line.startswith("!")} == copied


def test_the_image_does_not_run_as_root():
    assert int(stages()[1]["USER"]) > 0


@pytest.mark.system
@pytest.mark.timeout(900)
def test_the_install_steps_give_a_node_that_works(postgres_url, tmp_path):
    build, image = stages()
    prefix = str(tmp_path / "installed")
    install(build, tmp_path / "src", prefix)
    shutil.rmtree(tmp_path / "src")
    check = json.loads(image["HEALTHCHECK"].partition("CMD")[2].replace(PREFIX, prefix))
    serve = json.loads(image["ENTRYPOINT"]) + json.loads(image["CMD"])
    with World() as world:
        database = {"url": postgres_url, "schema": "image"}
        node = NodeProcess(world.settings("PCR") | {"database": database}, tmp_path)
        environment = {"PATH": f"{prefix}/bin", "IZS_GATEWAY_CONFIG": str(node.config_path)}
        inside = {"env": environment, "cwd": "/"}
        assert subprocess.run(check, **inside).returncode == 1
        node.process = subprocess.Popen(serve, start_new_session=True, **inside)
        try:
            eventually(lambda: subprocess.run(check, **inside).returncode == 0, timeout=90)
            world.operators["O2"].send_text("+420601000001", "158", "Pomoc")
            assert eventually(lambda: world.dispatch.taken("ReceiveSms"))[0]["text"] == "Pomoc"
        finally:
            status = node.stop()
    assert status == 0


def install(steps, source, prefix):
    source.mkdir()
    path = f"{sys.base_prefix}/bin:{os.environ['PATH']}"
    for word, rest in steps:
        rest = rest.replace(PREFIX, prefix)
        if word == "RUN":
            subprocess.run(
                rest, shell=True, check=True, cwd=source, env=os.environ | {"PATH": path}
            )
        elif word == "COPY":
            *names, target = rest.split()
            for name in names:
                copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
                copy(ROOT / name, source / target)
