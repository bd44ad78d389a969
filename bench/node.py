"""A real node for the benchmarks, and what can be read off it."""

import itertools
import os
import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psycopg

from bench import desks
from bench.released import LATEST, released_source
from bench.traffic import Receiver, Traffic, wait_for
from gateway.sandbox.node_process import NodeProcess, free_port
from gateway.sandbox.sources.places import TOWNS
from gateway.sandbox.world import World, merged
from gateway.store.embedded import shared_server

TODAY, RELEASE = "today", LATEST
DEAD_REGION = 51

_node_numbers = itertools.count(1)


@dataclass(frozen=True)
class Node:
    process: NodeProcess
    database: psycopg.Connection
    world: World
    traffic: Traffic

    def owes_calls(self) -> bool:
        """Says whether a push or a location query is still to be made."""
        owed = """
            SELECT FROM push WHERE due_at IS NOT NULL AND region <> %s
            UNION ALL SELECT FROM location_query WHERE due_at IS NOT NULL LIMIT 1
        """
        return bool(self.database.execute(owed, [DEAD_REGION]).rowcount)

    def wait_until_idle(self) -> None:
        soon = "SELECT FROM timer WHERE due_at < clock() + interval '10 seconds' LIMIT 1"
        wait_for(
            lambda: not (self.owes_calls() or self.database.execute(soon).rowcount), "an idle node"
        )

    def statements(self) -> int:
        """Counts the statements that it has sent so far, with BEGIN, COMMIT and its polling."""
        [(count,)] = self.database.execute("""
            SELECT sum(calls) FROM public.pg_stat_statements
            WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
        """)
        return int(count)

    def seconds_for_overview(self) -> float:
        """Times /metrics, which reads the same overview as `status` and the console."""
        started = time.monotonic()
        httpx.get(f"{self.process.url}/metrics", timeout=60, trust_env=False).raise_for_status()
        return time.monotonic() - started

    def megabytes(self) -> float:
        """Adds up its processes' PSS, which divides the pages that they share among them."""
        summaries = self._proc_files("smaps_rollup")
        return sum(int(each.partition("\nPss:")[2].split()[0]) for each in summaries) * 1024 / 1e6

    def processor_seconds(self) -> float:
        """Adds up the time that its processes have run. The database's is not among them."""
        return sum(map(_seconds_run, self._proc_files("stat")))

    def database_seconds(self) -> float:
        """Adds up the time that the server's processes for its open connections have run."""
        pids = "SELECT pid FROM pg_stat_activity WHERE datname = current_database()"
        seconds = 0.0
        for (pid,) in self.database.execute(pids):
            with suppress(OSError):
                seconds += _seconds_run(Path(f"/proc/{pid}/stat").read_text())
        return seconds

    def _proc_files(self, name: str) -> Iterator[str]:
        assert self.process.process
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                group = _fields_of((folder / "stat").read_text())[2]
                if int(group) == self.process.process.pid:
                    yield (folder / name).read_text()


def _seconds_run(stat: str) -> float:
    return sum(map(int, _fields_of(stat)[11:13])) / os.sysconf("SC_CLK_TCK")


def _fields_of(stat: str) -> list[str]:
    """Returns the fields of /proc/PID/stat that follow the program's name."""
    return stat.rpartition(")")[2].split()


@dataclass(frozen=True)
class Site:
    """What all the nodes of a run share."""

    receiver: Receiver
    server_url: str
    folder: Path


@contextmanager
def new_site() -> Iterator[Site]:
    """Starts a database server and a dispatch system. SIGTERM clears them away, as Ctrl-C does."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        tempfile.TemporaryDirectory(prefix="izs-bench-") as folder,
        _database_server(Path(folder, "postgres")) as url,
        Receiver() as receiver,
    ):
        yield Site(receiver, url, Path(folder))


@contextmanager
def _database_server(folder: Path) -> Iterator[str]:
    """An embedded PostgreSQL that counts statements."""
    with shared_server(folder) as url, psycopg.connect(url, autocommit=True) as connection:
        connection.execute("ALTER SYSTEM SET shared_preload_libraries = pg_stat_statements")
    with shared_server(folder) as url:
        yield url


@contextmanager
def running_node(
    site: Site, agency: str, code: str = TODAY, *, locates: bool, with_desks: bool = False
) -> Iterator[Node]:
    """Runs today's code or the release, with a database and simulated parties of its own.

    The settings are the default ones. ZZS has one region whose dispatch system is down.
    """
    name = f"node{next(_node_numbers)}"
    url = f"{site.server_url.rpartition('/')[0]}/{name}"
    with psycopg.connect(site.server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    changes = {"database": {"url": url}, "dispatch": [{"urls": [site.receiver.url]}]}
    # The operator's own limit on submits is not what is measured.
    changes["operator"] = {"O2": {"smpp": {"rate": 1000}}}
    if agency == "ZZS":
        dead = {"region": DEAD_REGION, "urls": [f"http://127.0.0.1:{free_port()}"]}
        changes |= {"dispatch": [*changes["dispatch"], dead], "sessions": {"decide_early": True}}
        # Nobody answers here, and the alarms for earlier senders would be counted with later ones.
        changes |= {"watchdog": {"dispatcher_silent": 86400}, "escalation": {"unanswered": 86400}}
    if with_desks:
        changes["dispatch"][1] = {"region": desks.REGION, "desk": True}
        changes["console"] = {"user": desks.USERS}
    options = f"-c search_path={agency.lower()} -c pg_stat_statements.track=none"
    with World() as world, psycopg.connect(url, autocommit=True, options=options) as database:
        database.execute("CREATE EXTENSION pg_stat_statements SCHEMA public")
        settings = merged(world.settings(agency, location=locates), changes)
        process = NodeProcess(settings, site.folder, name)
        if code != TODAY:
            process.environment["PYTHONPATH"] = str(released_source(code))
        with process:
            wait_for(lambda: world.operators["O2"].binds, "the node to bind")
            yield Node(process, database, world, _traffic(agency, world, site.receiver))


def _traffic(agency: str, world: World, receiver: Receiver) -> Traffic:
    operator, dloc = world.operators["O2"], world.dloc["O2"]
    towns = itertools.cycle(town for code, town in TOWNS.items() if code != DEAD_REGION)
    called = "158" if agency == "PCR" else "155"
    return Traffic(operator, receiver, called, lambda phone: dloc.place(phone, next(towns)))
