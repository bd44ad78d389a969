"""Three real nodes on a replicated database, among the simulated parties."""

import re
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from gateway.common.agencies import AGENCIES
from gateway.config import load_config
from gateway.sandbox.node_process import NodeProcess
from gateway.sandbox.world import World, merged
from tests.chaos import floor, namespaces
from tests.chaos.beside import Beside
from tests.chaos.cluster import Cluster, lasting_ports
from tests.chaos.incidents import USER, Crew
from tests.chaos.traffic import Traffic
from tests.chaos.watch import Watch
from tests.support.waiting import eventually

# Shorter than the defaults, so that a fault shows within seconds. Leases and the database's
# time-outs, on which a take-over depends, are as in production.
DELIVERY = {"timeout": 2, "cycles": 2, "redeliver_after": 3}
_LINKS = {
    "smpp": {"enquire_link": 1, "response_timeout": 3, "rebind_max": 1},
    "connector": {"receive_timeout": 3, "response_timeout": 3, "rebind_max": 1},
}
_LINK_CHANGE = re.compile(rb'"link_(up|down)".*?"detail": "(\w+) on ')
_OPERATOR_RESENDS_AFTER = 8
_ESCALATION = {"undelivered": 12, "held": 12, "unanswered": 12}
# A session's deadline for its region, the escalation's time, and some for reading `status`.
WAIT_LIMIT = 10 + max(_ESCALATION.values()) + 3

PATIENCE = 180
# By which the firewall tells the nodes apart.
GROUPS = {"node1": 61001, "node2": 61002, "node3": 61003}


@dataclass
class Stage:
    world: World
    cluster: Cluster
    schema: str
    nodes: list[NodeProcess]
    traffic: Traffic
    watch: Watch
    crew: Crew
    beside: Beside | None
    outage_seconds: float  # of a dead dispatch system

    @property
    def survivor(self):
        """It is never killed, so it shows whether a node grows."""
        return self.nodes[-1]

    def logged(self, action, *nodes):
        """How many such lines these nodes, or all, have written."""
        wanted = f'"{action}"'.encode()
        return sum(node.log_path.read_bytes().count(wanted) for node in nodes or self.nodes)

    def has_all_links(self):
        """A busy connector has no waiting calls to count, so there the nodes' logs are asked."""
        centres = [each for each in self.world.operators.values() if "smpp" in each.settings]
        if any(each.binds != len(self.nodes) for each in centres):
            return False
        changes = (_LINK_CHANGE.findall(node.log_path.read_bytes()) for node in self.nodes)
        states = [{operator: state for state, operator in each} for each in changes]
        return states == [{name.encode(): b"up" for name in self.world.operators}] * len(states)


def wait(condition, what):
    return eventually(condition, timeout=PATIENCE, what=what)


def wait_for_binds(world, count):
    operators = world.operators.values()
    wait(lambda: all(each.binds == count for each in operators), f"{count} binds at each operator")


def caller_of(call):
    """The name of the node that made a call to dispatch."""
    return call.path.rpartition("/")[2]


@contextmanager
def set_stage(agency_name, folder, *, rate, seed, outage_seconds, is_full=False):
    agency = AGENCIES[agency_name]
    with ExitStack() as stack:
        world = stack.enter_context(World(connector=True, services=True))
        for operator in world.operators.values():
            operator.response_timeout = _OPERATOR_RESENDS_AFTER
        cluster = stack.enter_context(Cluster(folder))
        beside = Beside(agency, stack) if is_full else None
        nodes = [
            NodeProcess(
                _settings(world, agency, cluster.url, name, beside), folder, name, port=port
            )
            for name, port in zip(GROUPS, lasting_ports(3), strict=True)
        ]
        for node in nodes:
            stack.callback(node.kill)
            node.environment["MALLOC_ARENA_MAX"] = "2"  # The systemd unit sets this too.
            if namespaces.is_inside():
                node.launcher = ["setpriv", f"--regid={GROUPS[node.name]}", "--clear-groups"]
            node.start()
        for node in nodes:
            node.wait_until_ready()
        wait_for_binds(world, len(nodes))
        if beside:
            beside.fill(nodes[0].config_path)
        traffic = Traffic(world, agency, [node.url for node in nodes], rate=rate, seed=seed)
        watch = stack.enter_context(Watch(nodes[0].config_path))
        schema = load_config(nodes[0].config_path).schema_name
        stack.enter_context(traffic)
        crew = stack.enter_context(Crew(world.services, [node.url for node in nodes], seed))
        yield Stage(world, cluster, schema, nodes, traffic, watch, crew, beside, outage_seconds)


def _settings(world, agency, database_url, node_name, beside):
    changes = {
        "database": {"url": database_url},
        "console": {"user": [USER]},
        "delivery": DELIVERY,
        "escalation": _ESCALATION,
        "replies": {"unavailable": "Operator neni dostupny."},
        "operator": {
            name: {kind: _LINKS[kind] for kind in each.settings}
            for name, each in world.operators.items()
        },
    }
    if agency.sessions:
        changes["sessions"] = {"decide_early": True}
    if agency.call_centre:
        changes["operator"]["O2"]["backup"] = [{"operator": "Vodafone"}]
    settings = merged(world.settings(agency.name), changes)
    # The same dispatch systems for all, under paths that tell which node calls.
    for destination in settings["dispatch"]:
        destination["urls"] = [f"{url}/{node_name}" for url in destination["urls"]]
        if (region := destination.get("region")) in floor.FALLBACKS:
            destination["fallback"] = [floor.FALLBACKS[region]]
        if region in floor.LIMITED:
            destination["max_sessions"] = 1
    for service in settings["service"]:
        service["urls"] = [f"{url}/{node_name}" for url in service["urls"]]
    return settings | (beside.settings() if beside else {})
