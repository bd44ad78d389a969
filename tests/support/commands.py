"""Runs `demo` or `sandbox` as a user would, and finds what it leaves behind."""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.waiting import eventually

PATIENCE = 300
# Under nohup, or in the background of a script, a command inherits ignored signals.
_AS_FROM_A_TERMINAL = ["env", "--default-signal=HUP,INT"]


class Running:
    """Its working directory and its TMPDIR are one empty folder."""

    def __init__(self, process, folder, output_file):
        self.process = process
        self.folder = folder
        self._output_file = output_file

    @property
    def output(self):
        return Path(self._output_file.name).read_text(encoding="utf-8")

    def wait_for(self, condition):
        eventually(lambda: condition() or self.process.poll() is not None, timeout=PATIENCE)
        assert self.process.poll() is None, self.output

    def addresses(self):
        """Wait until it is up, and return the lines that it then prints, by label."""
        self.wait_for(lambda: "Ctrl-C stops" in self.output)
        return dict(re.findall(r"^  ([A-Z][\w' ]*?)  +(.+)$", self.output, re.MULTILINE))

    def exit_status(self):
        return self.process.wait(PATIENCE)

    def leftovers(self):
        """Files in the folder, and processes that work in it."""
        found = [path.name for path in self.folder.iterdir()]
        for link in Path("/proc").glob("[0-9]*/cwd"):
            with suppress(OSError):
                if link.readlink().is_relative_to(self.folder):
                    found.append(f"process {link.parent.name}")
        return found


@contextmanager
def running(*arguments, **environment):
    with tempfile.TemporaryDirectory() as name, tempfile.NamedTemporaryFile() as output:
        folder = Path(name).resolve()
        with subprocess.Popen(
            [*_AS_FROM_A_TERMINAL, sys.executable, "-m", "gateway", *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"TMPDIR": name, "PYTHONIOENCODING": "utf-8"} | environment,
            stdout=output,
            stderr=output,
        ) as process:
            try:
                yield Running(process, folder, output)
            finally:
                process.terminate()
