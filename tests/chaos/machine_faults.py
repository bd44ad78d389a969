"""A partition and a full disk, for a run in namespaces of its own."""

import os
import shutil
import time
from contextlib import suppress

from tests.chaos import namespaces
from tests.chaos.stage import GROUPS, wait

_FULL_SECONDS = 5


def partition(stage, random):
    """One or two nodes still reach the operators and dispatch, but not the database."""
    nodes = random.sample(stage.nodes, random.choice((1, 2)))
    before = {node: stage.logged("database_unavailable", node) for node in nodes}

    def have_noticed():
        return all(stage.logged("database_unavailable", node) > before[node] for node in nodes)

    ports = [server.port for server in stage.cluster.servers]
    with namespaces.dropping([GROUPS[node.name] for node in nodes], ports):
        wait(have_noticed, "the nodes to miss the database")
        noticed_at = time.monotonic()
        wait(lambda: stage.traffic.acknowledged_since(noticed_at), "the others to go on")
    healed_at = time.monotonic()
    for node in nodes:
        node.wait_until_ready()
    return {"partition_recovery": time.monotonic() - healed_at}


def fill_the_disk(stage, random):
    primary = stage.cluster.primary
    log = primary.folder / "postgres.log"
    complaints = log.read_text().count("No space left")
    filler = primary.data / "filler"
    with filler.open("wb", buffering=0) as file, suppress(OSError):
        room = shutil.disk_usage(primary.data).free
        os.posix_fallocate(file.fileno(), 0, max(1, room - 2**20))
        file.seek(0, os.SEEK_END)
        while True:
            file.write(bytes(4096))
    wait(lambda: log.read_text().count("No space left") > complaints, "a write to fail")
    time.sleep(_FULL_SECONDS)
    filler.unlink()
    freed_at = time.monotonic()

    def goes_on():
        # Without room for its log of writes, PostgreSQL stops.
        if not primary.is_running:
            primary.start()
        return stage.traffic.acknowledged_since(freed_at)

    return {"disk_pause": min(wait(goes_on, "the intake to go on")) - freed_at}
