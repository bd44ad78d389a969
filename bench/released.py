"""The released code, taken from the project's own history."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

FIRST = "41cf26b"
LATEST = "955bda0"

_PROJECT = Path(__file__).parents[1]


def is_in_history(commit: str) -> bool:
    asked = subprocess.run(["git", "cat-file", "-e", commit], cwd=_PROJECT, capture_output=True)
    return not asked.returncode


def released_source(commit: str) -> Path:
    """Returns a folder for PYTHONPATH, from which the release runs on the installed libraries."""
    folder = _PROJECT / "build" / f"released-{commit}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=_PROJECT, capture_output=True)
        if archive.returncode:
            sys.exit(f"Commit {commit} is not in this copy's history. Use --skip released.")
        folder.parent.mkdir(exist_ok=True)
        # Tests run side by side, so the folder gets its name only when it is whole.
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            unpacked = Path(scratch, "source")
            unpacked.mkdir()
            subprocess.run(["tar", "-x"], input=archive.stdout, cwd=unpacked, check=True)
            with suppress(OSError):
                unpacked.rename(folder)
    return folder
