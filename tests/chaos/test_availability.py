"""What the ledger says of a stopped database, of stopped nodes, and of one node's death."""

import signal
import time

import pytest

from tests.chaos.availability import TOLERANCE_SECONDS, compare, ledgers_outages
from tests.chaos.stage import set_stage, wait

OUTAGE_SECONDS = 30


@pytest.mark.system
@pytest.mark.alone
@pytest.mark.timeout(600)
def test_an_outage_has_its_length_and_cause_and_one_nodes_death_is_none(tmp_path):
    with set_stage("PCR", tmp_path, rate=4, seed=1, outage_seconds=0) as stage:
        primary, nodes, traffic = stage.cluster.primary, stage.nodes, stage.traffic

        def flow_for(seconds):
            moment = time.monotonic() + seconds
            wait(lambda: traffic.acknowledged_since(moment), "traffic")

        def during(stop, start):
            began_at = time.monotonic()
            stop()
            flow_until = time.monotonic() + OUTAGE_SECONDS
            wait(lambda: time.monotonic() > flow_until, "the outage's length")
            start()
            flow_for(5)
            return began_at, time.monotonic()

        flow_for(3)
        nodes[0].signal_all(signal.SIGKILL)
        flow_for(10)
        assert ledgers_outages(stage) == []

        of_database = during(lambda: primary.stop("immediate"), primary.start)
        of_nodes = during(lambda: [n.signal_all(signal.SIGKILL) for n in nodes[1:]], nodes[0].start)
        outages = ledgers_outages(stage)
        causes = [cause for *_, cause in outages]
        assert causes == ["the database was not available", "no node was running"]
        for times in (of_database, of_nodes):
            down, pause = compare(outages, traffic.acknowledgements(), *times)
            print(f"the ledger has {down:.1f} s, and the traffic saw {pause:.1f} s")
            assert down >= OUTAGE_SECONDS
            assert down == pytest.approx(pause, abs=TOLERANCE_SECONDS)
