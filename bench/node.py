"""A real node for the benchmarks, and what can be read off it."""

import itertools
import re
import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psycopg

from bench import desks
from bench.released import LATEST, released_source
from bench.traffic import Receiver, Traffic, wait_for
from gateway.centre.step import Deployment
from gateway.config import load_config
from gateway.monitoring.reading import read_overview
from gateway.sandbox.node_process import NodeProcess, free_port
from gateway.sandbox.sources.places import TOWNS
from gateway.sandbox.world import World, merged
from gateway.store.embedded import shared_server

DEAD_REGION = 51


@dataclass(frozen=True)
class Node:
    process: NodeProcess
    database: psycopg.Connection
    world: World
    traffic: Traffic

    def wait_until_idle(self) -> None:
        owed = """
            SELECT FROM push WHERE due_at IS NOT NULL AND region <> %s
            UNION ALL SELECT FROM location_query WHERE due_at IS NOT NULL
            UNION ALL SELECT FROM timer WHERE due_at < clock() + interval '10 seconds' LIMIT 1
        """
        wait_for(lambda: not self.database.execute(owed, [DEAD_REGION]).rowcount, "an idle node")

    def statements(self) -> int:
        """How many it has sent so far, with BEGIN, COMMIT and its polling."""
        [(count,)] = self.database.execute("""
            SELECT sum(calls) FROM public.pg_stat_statements
            WHERE dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
        """)
        return int(count)

    def seconds_for_overview(self) -> float:
        """What `status`, the console and /metrics read."""
        with Deployment.open(load_config(self.process.config_path)) as deployment:
            started = time.monotonic()
            read_overview(deployment)
            return time.monotonic() - started

    def megabytes(self, measure: str = "Pss") -> float:
        """Of all its processes. Pss divides shared pages among them; Rss counts them in each."""
        assert self.process.process
        kilobytes = 0
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                group = (folder / "stat").read_text().rpartition(")")[2].split()[2]
                if int(group) == self.process.process.pid:
                    summary = (folder / "smaps_rollup").read_text()
                    kilobytes += int(re.findall(rf"^{measure}: +(\d+)", summary, re.M)[0])
        return kilobytes * 1024 / 1e6


@contextmanager
def surroundings() -> Iterator[tuple[Receiver, str, Path]]:
    """What `running_node` needs. SIGTERM clears them away, as Ctrl-C does."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        tempfile.TemporaryDirectory(prefix="izs-bench-") as folder,
        _database_server(Path(folder, "postgres")) as url,
        Receiver() as receiver,
    ):
        yield receiver, url, Path(folder)


@contextmanager
def _database_server(folder: Path) -> Iterator[str]:
    """An embedded PostgreSQL that counts statements."""
    with shared_server(folder) as url, psycopg.connect(url, autocommit=True) as connection:
        connection.execute("ALTER SYSTEM SET shared_preload_libraries = pg_stat_statements")
    with shared_server(folder) as url:
        yield url


@contextmanager
def running_node(
    agency: str,
    receiver: Receiver,
    server: str,
    folder: Path,
    *,
    released: bool = False,
    with_desks: bool = False,
) -> Iterator[Node]:
    """With the default settings, and with a database and simulated parties of its own.

    ZZS locates, and has one region whose system is down.
    """
    name = agency.lower() + "_released" * released + "_desks" * with_desks
    url = f"{server.rpartition('/')[0]}/{name}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    changes = {"database": {"url": url}, "dispatch": [{"urls": [receiver.url]}]}
    # The operator's own limit on submits is not what is measured.
    changes["operator"] = {"O2": {"smpp": {"rate": 1000}}}
    if agency == "ZZS":
        dead = {"region": DEAD_REGION, "urls": [f"http://127.0.0.1:{free_port()}"]}
        changes |= {"dispatch": [*changes["dispatch"], dead], "sessions": {"decide_early": True}}
    if agency == "ZZS" and not released:
        # Nobody answers here, and the alarms for earlier senders would be counted with later ones.
        changes |= {"watchdog": {"dispatcher_silent": 86400}, "escalation": {"unanswered": 86400}}
    if with_desks:
        changes["dispatch"][1] = {"region": desks.REGION, "desk": True}
        changes["console"] = {"user": desks.USERS}
    options = f"-c search_path={agency.lower()} -c pg_stat_statements.track=none"
    with World() as world, psycopg.connect(url, autocommit=True, options=options) as database:
        database.execute("CREATE EXTENSION pg_stat_statements SCHEMA public")
        settings = merged(world.settings(agency, location=agency == "ZZS"), changes)
        process = NodeProcess(settings, folder, name)
        if released:
            process.environment["PYTHONPATH"] = str(released_source(LATEST))
        with process:
            wait_for(lambda: world.operators["O2"].binds, "the node to bind")
            yield Node(process, database, world, _traffic(agency, world, receiver))


def _traffic(agency: str, world: World, receiver: Receiver) -> Traffic:
    operator, dloc = world.operators["O2"], world.dloc["O2"]
    if agency == "PCR":
        return Traffic(operator, receiver, "158")
    towns = itertools.cycle(town for code, town in TOWNS.items() if code != DEAD_REGION)
    return Traffic(operator, receiver, "155", lambda phone: dloc.place(phone, next(towns)))
