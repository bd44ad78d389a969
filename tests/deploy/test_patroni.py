"""A node under traffic on deploy/patroni.yml. With `-s` it prints how long the intake paused."""

import shutil
import tempfile
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import psycopg
import pytest

from gateway.common.agencies import PCR
from gateway.sandbox.node_process import NodeProcess
from gateway.sandbox.world import World
from tests.chaos.run import final_balance
from tests.chaos.stage import PATIENCE, wait
from tests.chaos.traffic import Traffic
from tests.deploy.patroni_cluster import PatroniCluster

pytestmark = [pytest.mark.trial, pytest.mark.timeout(900)]

# Longer than `ttl`, so the leader's key would have run out.
BEYOND_TTL = 25


def test_nothing_is_lost_as_the_cluster_falls_apart(tmp_path):
    with ExitStack() as stack:
        # Not under tmp_path, which the database's user may be unable to reach.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="izs-patroni-")))
        stack.callback(keep_logs, folder, tmp_path)
        cluster = stack.enter_context(PatroniCluster(folder))
        world = stack.enter_context(World())
        settings = world.settings("PCR") | {"database": {"url": cluster.url}}
        node = stack.enter_context(NodeProcess(settings, tmp_path))
        traffic = stack.enter_context(Traffic(world, PCR, [node.url], rate=2, seed=1))
        for fault in (lose_the_primary, lose_a_standby, lose_both_standbys, lose_two_machines):
            intake_goes_on(traffic, None)
            fault(cluster, traffic)
        traffic.finish(PATIENCE)
        balance = final_balance(world, traffic)
        print(dict(balance.counts))
        assert balance.violations == {}


def keep_logs(folder, target):
    for log in folder.glob("*/*.log"):
        shutil.copy(log, target / f"{log.parent.name}-{log.name}")


def lose_the_primary(cluster, traffic):
    old, standbys = cluster.primary_and_standbys()
    old.freeze_database()
    intake_goes_on(traffic, "the primary silent")
    wait(lambda: any(each.answers("primary") for each in standbys), "a new primary")
    cluster.restart(old)


def lose_a_standby(cluster, traffic):
    _, standbys = cluster.primary_and_standbys()
    lost = max(standbys, key=lambda standby: standby.answers("sync"))
    [other] = set(standbys) - {lost}
    lost.freeze_database()
    intake_goes_on(traffic, "the synchronous standby silent")
    wait(lambda: other.name in awaited_standbys(cluster), "the other standby to be synchronous")
    cluster.restart(lost)


def lose_both_standbys(cluster, traffic):
    _, standbys = cluster.primary_and_standbys()
    for standby in standbys:
        standby.freeze_database()
    intake_goes_on(traffic, "both standbys silent")
    assert awaited_standbys(cluster) == ""
    cluster.restart(*standbys)


def lose_two_machines(cluster, traffic):
    """First their etcd, which the primary survives, and then the rest, which it does not."""
    primary, standbys = cluster.primary_and_standbys()
    for standby in standbys:
        standby.kill_etcd()
    intake_goes_on(traffic, "etcd without a quorum", watch=BEYOND_TTL)
    assert primary.answers("primary")

    for standby in standbys:
        standby.freeze_database()
    frozen_at = time.monotonic()
    time.sleep(BEYOND_TTL)
    wait(lambda: not primary.answers("primary"), "the primary to step down")
    assert traffic.acknowledged_since(frozen_at) == []

    primary.kill_etcd()
    primary.start_etcd([primary], "--force-new-cluster")
    intake_goes_on(traffic, "after etcd --force-new-cluster")


def intake_goes_on(traffic, situation, *, watch=0):
    since = time.monotonic()
    time.sleep(watch)
    watched = time.monotonic()
    wait(lambda: traffic.acknowledged_since(watched), f"the intake with {situation}")
    moments = [since, *sorted(traffic.acknowledged_since(since))]
    if situation:
        print(f"{situation}: paused {max(b - a for a, b in pairwise(moments)):.1f} s")


def awaited_standbys(cluster):
    options = {"target_session_attrs": "read-write", "connect_timeout": 2}
    with psycopg.connect(cluster.url, **options) as connection:
        return connection.execute("SHOW synchronous_standby_names").fetchone()[0]
