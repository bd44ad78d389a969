"""The released code, from the project's own history."""

import subprocess
import sys
from pathlib import Path

COMMIT = "41cf26b"

_PROJECT = Path(__file__).parents[1]


def is_in_history() -> bool:
    asked = subprocess.run(["git", "cat-file", "-e", COMMIT], cwd=_PROJECT, capture_output=True)
    return not asked.returncode


def released_source() -> Path:
    """A folder for PYTHONPATH, from which it runs on the libraries that are installed."""
    folder = _PROJECT / "build" / f"released-{COMMIT}"
    if not (folder / "pyproject.toml").exists():
        archive = subprocess.run(["git", "archive", COMMIT], cwd=_PROJECT, capture_output=True)
        if archive.returncode:
            sys.exit(f"Commit {COMMIT} is not in this copy's history. Use --skip released.")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder
