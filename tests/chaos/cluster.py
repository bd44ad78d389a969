"""A real PostgreSQL primary with two standbys, of which any one is synchronous."""

import random
import shutil
import socket
from contextlib import ExitStack, suppress

import psutil
import psycopg

from gateway.store.embedded import EmbeddedPostgres
from tests.chaos import namespaces
from tests.support.waiting import eventually

_SETTINGS = """
synchronous_standby_names = 'ANY 1 (*)'
primary_conninfo = '{url}?target_session_attrs=primary'
wal_retrieve_retry_interval = '200ms'
wal_keep_size = '512MB'
# A killed server then leaves nothing behind in /dev/shm.
dynamic_shared_memory_type = mmap
"""


def lasting_ports(count):
    """Free ports below the ephemeral range, which nothing takes while their server is down."""
    ports = []
    for port in random.SystemRandom().sample(range(20_000, 32_000), 200):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            ports.append(port)
        if len(ports) == count:
            return ports
    raise OSError("no free ports on loopback")


def kill_server(data):
    """SIGKILL for a postmaster and all its children, as in a power cut."""
    pid_file = data / "postmaster.pid"
    postmaster = psutil.Process(int(pid_file.read_text().split()[0]))
    postmaster.suspend()
    processes = [*postmaster.children(), postmaster]
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    eventually(lambda: all(map(_is_gone, processes)), what="the end of the server's processes")
    pid_file.unlink()


class Cluster:
    def __init__(self, folder):
        self.servers = [EmbeddedPostgres(folder / f"db{number}") for number in (1, 2, 3)]
        self.primary = self.servers[0]
        self._disks = ExitStack()

    def __enter__(self):
        try:
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for server in self.servers:
            server.stop("immediate")
        self._disks.close()

    @property
    def standbys(self):
        return [server for server in self.servers if server is not self.primary]

    def streaming(self):
        """How many standbys a commit can count on."""
        return _ask(
            self.primary,
            "SELECT count(*) FROM pg_stat_replication WHERE flush_lsn > '0/0'"
            " AND sync_state = 'quorum' AND state = 'streaming'",
        )

    def moved_pushes(self, schema):
        """The identifiers of those that a move of their session has withdrawn."""
        moved = f"SELECT request_id FROM {schema}.push WHERE state = 'moved'"
        return set(_ask(self.primary, f"SELECT ARRAY({moved})"))

    def wait_for_standbys(self, count):
        eventually(lambda: self.streaming() == count, timeout=120, what=f"{count} standbys")

    def promote_most_advanced(self):
        received = "SELECT greatest(pg_last_wal_receive_lsn(), pg_last_wal_replay_lsn()) - '0/0'"
        receivers = "SELECT count(*) FROM pg_stat_wal_receiver WHERE status = 'streaming'"
        eventually(lambda: not any(_ask(each, receivers) for each in self.standbys))
        self.primary = max(self.standbys, key=lambda standby: _ask(standby, received))
        assert _ask(self.primary, "SELECT pg_promote()"), "the standby was not promoted"

    def rebuild(self, server):
        """Make it a standby, from a fresh copy of the primary."""
        shutil.rmtree(server.data, ignore_errors=True)
        server.make_folders(self.primary.password)
        source = "--host=127.0.0.1", f"--port={self.primary.port}", "--username=postgres"
        server.run("pg_basebackup", *source, "--checkpoint=fast", "--no-sync")
        (server.data / "standby.signal").touch()
        server.start()

    def _start(self):
        ports = lasting_ports(len(self.servers))
        for server, port in zip(self.servers, ports, strict=True):
            server.folder.mkdir()
            if namespaces.is_inside():
                # The log stays outside, where it can say that the disk is full.
                (log := server.folder.with_suffix(".log")).touch()
                self._disks.enter_context(namespaces.own_disk(server.folder))
                (server.folder / "postgres.log").symlink_to(log)
            (server.folder / "port").write_text(str(port))
        self.primary.start()
        hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
        self.url = f"postgresql://postgres:{self.primary.password}@{hosts}/postgres"
        with (self.primary.data / "postgresql.conf").open("a") as settings:
            settings.write(_SETTINGS.format(url=self.url))
        self.primary.stop()
        self.primary.start()
        for standby in self.standbys:
            self.rebuild(standby)
        self.wait_for_standbys(2)


def _ask(server, question):
    with psycopg.connect(server.url, autocommit=True, connect_timeout=30) as connection:
        return connection.execute(question).fetchone()[0]


def _is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
