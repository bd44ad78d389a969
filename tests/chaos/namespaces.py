"""A loopback, a firewall and mounts that the fault run shares with nobody. It needs root."""

import os
import subprocess
import sys
from contextlib import contextmanager

_INSIDE = "IZS_TEST_IN_NAMESPACES"
_DISK_SIZE = "2g"


def enter():
    """Runs this program anew, inside."""
    if not is_inside():
        os.environ[_INSIDE] = "1"
        os.execvp("unshare", ["unshare", "--net", "--mount", sys.executable, *sys.orig_argv[1:]])
    _run("ip", "link", "set", "lo", "up")


def is_inside():
    return _INSIDE in os.environ


@contextmanager
def own_disk(folder):
    _run("mount", "-t", "tmpfs", "-o", f"size={_DISK_SIZE},mode=700", "disk", folder)
    try:
        yield
    finally:
        _run("umount", "--lazy", folder)


@contextmanager
def dropping(groups, ports):
    """All packets, both ways, between the processes of these groups and these ports."""
    groups, ports = (", ".join(map(str, each)) for each in (groups, ports))
    _run(
        "nft",
        f"""add table ip partition
        add chain ip partition out {{ type filter hook output priority 0; }}
        add rule ip partition out meta skgid {{ {groups} }} tcp dport {{ {ports} }} ct mark set 1
        add rule ip partition out ct mark 1 drop""",
    )
    try:
        yield
    finally:
        _run("nft", "delete table ip partition")


def _run(*command):
    assert is_inside()
    subprocess.run(command, check=True)
