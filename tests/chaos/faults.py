"""The faults. Each proves that it happened, mends what it broke, and returns what it measured.

One that was left with nothing to measure returns None, and is repeated.
"""

import signal
import time
from collections import Counter

import psutil

from gateway.common.agencies import AGENCIES
from gateway.store.claims import LEASE_SECONDS
from tests.chaos import machine_faults, namespaces, region_faults
from tests.chaos.cluster import kill_server
from tests.chaos.stage import DELIVERY, caller_of, wait

TAKE_OVER_LIMIT = 5


def kill_two_nodes(stage, random):
    victims = [node for node in stage.nodes if node is not stage.survivor]
    in_hand = _catch_pushing(stage, victims)
    for node in victims:
        node.signal_all(signal.SIGKILL)
    killed_at = time.monotonic()
    assert [node.process.wait() for node in victims] == [-signal.SIGKILL] * 2
    arrivals = taken_over(stage, victims, in_hand)
    _next_acknowledgement(stage, killed_at)
    stage.world.dispatch.recover()
    for node in victims:
        node.start()
    for node in victims:
        node.wait_until_ready()
    return {"killed_take_over": max(arrivals) - killed_at} if arrivals else None


def freeze_a_node(stage, random):
    node = random.choice(stage.nodes)
    in_hand = _catch_pushing(stage, [node])
    node.signal_all(signal.SIGSTOP)
    frozen_at = time.monotonic()
    arrivals = taken_over(stage, [node], in_hand)
    time.sleep(max(0, frozen_at + LEASE_SECONDS + 2 - time.monotonic()))
    _next_acknowledgement(stage, frozen_at)
    assert psutil.Process(node.process.pid).status() == psutil.STATUS_STOPPED
    stage.world.dispatch.recover()
    stage.crew.thawed.append((node.name, time.monotonic()))
    node.signal_all(signal.SIGCONT)
    node.wait_until_ready()
    return {"frozen_take_over": max(arrivals) - frozen_at} if arrivals else None


def reload_a_node(stage, random):
    node = random.choice([node for node in stage.nodes if node is not stage.survivor])
    reloads = stage.logged("reloaded", node)
    node.process.send_signal(signal.SIGHUP)
    wait(lambda: stage.logged("reloaded", node) > reloads, "the reload")
    return {}


def kill_a_standby(stage, random):
    standby = random.choice(stage.cluster.standbys)
    kill_server(standby.data)
    killed_at = time.monotonic()
    stage.cluster.wait_for_standbys(1)
    seconds = _next_acknowledgement(stage, killed_at) - killed_at
    standby.start()
    return {"standby_pause": seconds}


def kill_the_primary(stage, random):
    cluster, old = stage.cluster, stage.cluster.primary
    complaints = stage.logged("database_unavailable")
    kill_server(old.data)
    killed_at = time.monotonic()
    wait(lambda: stage.logged("database_unavailable") > complaints, "a node to miss the database")
    time.sleep(random.uniform(0, 2))
    cluster.promote_most_advanced()
    promoted_at = time.monotonic()
    seconds = _next_acknowledgement(stage, killed_at) - promoted_at
    cluster.rebuild(old)
    return {"failover_pause": max(0, seconds)}


def cut_the_links(stage, random):
    """Each at a moment when its operator has a message that is not yet acknowledged."""
    operators, losses = list(stage.world.operators.values()), stage.logged("link_down")
    for operator in random.sample(operators, len(operators)):
        wait(lambda operator=operator: operator.unacknowledged, "a message on the link")
        # An HTTP client would connect again at once, and never miss the connector.
        operator.refuse_binds = True
        operator.cut()
    links = len(operators) * len(stage.nodes)
    wait(lambda: stage.logged("link_down") >= losses + links, "the nodes to miss their links")
    for operator in operators:
        operator.refuse_binds = False
    return {}


def silence_an_operator(stage, random):
    operator = random.choice(list(stage.world.operators.values()))
    losses = stage.logged("link_down")
    operator.silence()
    wait(lambda: stage.logged("link_down") >= losses + len(stage.nodes), "the nodes to hang up")
    wait(lambda: operator.unacknowledged, "a message behind the silence")
    operator.resume()
    return {}


def stall_dispatch(stage, random):
    """Every primary URL, and for some phones the backup too, until all cycles have failed."""
    dispatch, digit, tries = stage.world.dispatch, random.choice("0123456789"), Counter()
    first, doomed = len(dispatch.calls), set()

    def stalls(call):
        if call.arguments.get("phoneNumber", "").endswith(digit) or not doomed:
            doomed.add(_identifier(call))
        tries[_identifier(call)] += 1
        return "/primary/" in call.path or _identifier(call) in doomed

    def backup_took_one():
        return any(call.accepted and "/backup/" in call.path for call in dispatch.calls[first:])

    dispatch.fail("stall", when=stalls)
    wait(backup_took_one, "a push at a backup URL")
    wait(lambda: max(list(tries.values())) > 2 * DELIVERY["cycles"], "a failed push to come again")
    dispatch.recover()
    return {}


FAULTS = {
    kill_two_nodes: "Two nodes killed at once",
    freeze_a_node: "A node frozen past its leases",
    reload_a_node: "A node reloaded",
    machine_faults.partition: "Nodes cut off from the database",
    machine_faults.fill_the_disk: "The primary's disk full",
    kill_a_standby: "A standby killed",
    kill_the_primary: "The primary killed, a standby promoted",
    cut_the_links: "All operator links cut",
    silence_an_operator: "An operator silent",
    stall_dispatch: "Dispatch URLs stalled",
    region_faults.kill_dispatch: "A dispatch system dead",
    region_faults.fill_a_region: "A region full",
    region_faults.leave_a_region_unattended: "A region unattended",
}
OF_OPERATORS = (cut_the_links, silence_an_operator)
_NEED_SESSIONS = (region_faults.fill_a_region, region_faults.leave_a_region_unattended)
_NEED_NAMESPACES = (machine_faults.partition, machine_faults.fill_the_disk)


def faults_of(agency):
    left_out = () if AGENCIES[agency].sessions else _NEED_SESSIONS
    left_out += () if namespaces.is_inside() else _NEED_NAMESPACES
    return [each for each in FAULTS if each not in left_out]


def wait_until_whole(stage):
    assert all(node.is_running for node in stage.nodes), "a node has died by itself"
    stage.cluster.wait_for_standbys(2)
    wait(stage.has_all_links, "every link of every node")
    wait(lambda: stage.traffic.is_flowing, "the backlog to shrink")


def _catch_pushing(stage, nodes):
    """Keep these nodes' calls waiting until each is in one. Returns the growing list of them."""
    names, caught = {node.name for node in nodes}, []

    def stalls(call):
        if caller_of(call) in names:
            caught.append(call)
        return caller_of(call) in names

    def all_are_calling():
        since = time.monotonic() - DELIVERY["timeout"] / 2
        return names == {caller_of(call) for call in list(caught) if call.at > since}

    stage.world.dispatch.fail("stall", when=stalls)
    wait(all_are_calling, "each node to have a push in hand")
    return caught


def taken_over(stage, victims, caught):
    """When each push that they had in hand came from another node, unless a move withdrew it."""
    calls, names = stage.world.dispatch.calls, {node.name for node in victims}
    first = next(index for index, call in enumerate(calls) if call is caught[0])
    overdue_at = time.monotonic() + TAKE_OVER_LIMIT
    arrivals = {}

    def all_have_come():
        others = [call for call in calls[first:] if caller_of(call) not in names]
        times = {name: call.at for call in reversed(others) for name in _identifiers(call)}
        wanted = {name for call in list(caught) for name in _identifiers(call)}
        arrivals.update({name: times[name] for name in wanted & times.keys()})
        if time.monotonic() > overdue_at:
            # A dispatcher may have moved the session, whose items then get new identifiers.
            wanted -= stage.cluster.moved_pushes(stage.schema)
        return wanted <= arrivals.keys()

    wait(all_have_come, "another node to take the work over")
    return list(arrivals.values())


def _next_acknowledgement(stage, moment):
    return min(wait(lambda: stage.traffic.acknowledged_since(moment), "the intake to go on"))


def _identifier(call):
    return _identifiers(call)[0]


def _identifiers(call):
    return [item.get("Id") or item["requestId"] for item in call.items]
