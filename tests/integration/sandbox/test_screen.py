"""The commands that the demo and the sandbox print."""

import subprocess
import sys
from pathlib import Path

import pytest

from gateway.sandbox.screen import command_line


@pytest.mark.parametrize("has_script", [True, False])
def test_command_works_from_another_folder_with_no_path(has_script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (config := Path("it's a $trial.toml")).write_text("not TOML")
    if not has_script:
        python = tmp_path / "python"
        python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
        python.chmod(0o700)
        monkeypatch.setattr(sys, "executable", str(python))
    line = command_line("deliveries list", config)
    done = subprocess.run(f"PATH=; {line}", shell=True, cwd="/", capture_output=True, text=True)
    assert f"{tmp_path / config}: is not valid TOML" in done.stderr
