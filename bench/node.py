"""A real node for the benchmarks, and what can be read off it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psycopg

from bench.traffic import Receiver, wait_for
from gateway.sandbox.node_process import NodeProcess, free_port
from gateway.sandbox.world import World, merged

DEAD_REGION = 51


@dataclass(frozen=True)
class Node:
    process: NodeProcess
    database: psycopg.Connection

    def wait_until_idle(self) -> None:
        owed = """
            SELECT FROM push WHERE due_at IS NOT NULL AND region <> %s
            UNION ALL SELECT FROM location_query WHERE due_at IS NOT NULL
            UNION ALL SELECT FROM timer WHERE due_at < clock() + interval '10 seconds' LIMIT 1
        """
        wait_for(lambda: not self.database.execute(owed, [DEAD_REGION]).rowcount, "an idle node")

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
def running_node(
    agency: str, world: World, receiver: Receiver, url: str, folder: Path
) -> Iterator[Node]:
    """With the default settings. ZZS locates, and has one region whose system is down."""
    changes = {"database": {"url": url}, "dispatch": [{"urls": [receiver.url]}]}
    # The operator's own limit on submits is not what is measured.
    changes["operator"] = {"O2": {"smpp": {"rate": 1000}}}
    if agency == "ZZS":
        dead = {"region": DEAD_REGION, "urls": [f"http://127.0.0.1:{free_port()}"]}
        changes |= {"dispatch": [*changes["dispatch"], dead], "sessions": {"decide_early": True}}
    settings = merged(world.settings(agency, location=agency == "ZZS"), changes)
    schema = f"-c search_path={agency.lower()}"
    with (
        NodeProcess(settings, folder, agency.lower()) as process,
        psycopg.connect(url, autocommit=True, options=schema) as database,
    ):
        wait_for(lambda: world.operators["O2"].binds, "the node to bind")
        yield Node(process, database)
