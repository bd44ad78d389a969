"""Measures SMS from many senders, each with a number of their own."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from bench import history
from bench.kannel import kannel
from bench.node import TODAY, Node, running_node
from bench.run import ROUNDS, Run
from bench.table import Table
from bench.traffic import Latency, Traffic, new_sms, number_in, paced, wait_for
from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.operator import SimulatedOperator

RATE, LOCATED_RATE = 50, 10
BURST, LOCATED_BURST = 5000, 1000
STORED, BACKLOG = 1_000_000, 100_000


def on_158(run: Run) -> Table:
    """Compares the way from `deliver_sm` to dispatch's POST, which is a job that Kannel does too.

    The sides take turns, so that a change in the machine's speed hits them all.
    """
    table, burst = Table("158 without location"), run.scaled(BURST)
    with ExitStack() as stack:
        nodes = _warm_nodes(stack, run, "PCR", burst // 10, locates=False)
        peer = _warm_kannel(stack, run, burst // 10) if run.with_kannel else None
        for _ in range(ROUNDS):
            for code, node in nodes.items():
                _measure_round(table, code, node, burst, RATE, run.seconds)
            if peer:
                table.add("Kannel", f"SMS a second, of {burst:,}", peer.throughput(burst))
                table.add_latency("Kannel", f"Latency at {RATE}/s", peer.latency(RATE, run.seconds))
        for code, node in nodes.items():
            table.add_latency(code, "SendSms to submit_sm", _replies(node, run.seconds))
            node.wait_until_idle()
            table.add(code, "Memory, MB of PSS", node.megabytes())
    return table


def on_155(run: Run) -> Table:
    """Compares SMS that each open a session, whose region DLOC decides."""
    table, burst = Table("155 with location"), run.scaled(LOCATED_BURST)
    with ExitStack() as stack:
        nodes = _warm_nodes(stack, run, "ZZS", burst // 10, locates=True)
        for _ in range(ROUNDS):
            for code, node in nodes.items():
                _measure_round(table, code, node, burst, LOCATED_RATE, run.seconds)
        for code, node in nodes.items():
            table.add(code, "Memory, MB of PSS", node.megabytes())
    return table


def with_history(run: Run) -> Table:
    """Compares today's code on an empty database, a full one, and one with a backlog too."""
    table = Table("155 as its database fills")
    stored, backlog = run.scaled(STORED), run.scaled(BACKLOG)
    with running_node(run.site, "ZZS", TODAY, locates=True) as node:
        node.traffic.throughput(run.scaled(100))
        for state, fill in {
            "empty": lambda: None,
            f"{stored:,} stored": lambda: history.store_messages(node.database, stored),
            f"also {backlog:,} owed": lambda: history.add_backlog(node.database, backlog),
        }.items():
            node.wait_until_idle()
            fill()
            history.settle(node.database)
            node.traffic.latency(LOCATED_RATE, run.seconds / 2)
            node.wait_until_idle()
            latency = node.traffic.latency(LOCATED_RATE, ROUNDS * run.seconds)
            table.add_latency(state, f"Latency at {LOCATED_RATE}/s", latency)
            table.add(state, "Reading the overview, s", node.seconds_for_overview())
    return table


def _warm_nodes(
    stack: ExitStack, run: Run, agency: str, count: int, *, locates: bool
) -> dict[str, Node]:
    nodes = {}
    for code in run.codes:
        nodes[code] = stack.enter_context(running_node(run.site, agency, code, locates=locates))
        nodes[code].traffic.throughput(count + 1)
    for node in nodes.values():
        node.wait_until_idle()
    return nodes


def _warm_kannel(stack: ExitStack, run: Run, count: int) -> Traffic:
    operator = stack.enter_context(SimulatedOperator("Kannel"))
    stack.enter_context(kannel(operator, run.site.receiver.url, run.site.folder))
    traffic = Traffic(operator, run.site.receiver, "158")
    traffic.throughput(count + 1)
    return traffic


def _measure_round(
    table: Table, code: str, node: Node, burst: int, rate: int, seconds: float
) -> None:
    """Statements are counted at the steady rate, at which few SMS share a transaction."""
    table.add(code, f"SMS a second, of {burst:,}", node.traffic.throughput(burst))
    node.wait_until_idle()
    before = node.statements()
    table.add_latency(code, f"Latency at {rate}/s", node.traffic.latency(rate, seconds))
    node.wait_until_idle()
    table.add(code, "Statements for an SMS", (node.statements() - before) / round(rate * seconds))


def _replies(node: Node, seconds: float) -> Latency:
    """Times replies from the call of `SendSms` to their `submit_sm`, after two seconds of them."""
    dispatcher, called, submitted = Dispatcher("PCR", node.process.url), {}, {}
    operator = node.world.operators["O2"]
    operator.on_submit = lambda sms: submitted.setdefault(number_in(sms.text), time.monotonic())

    def reply() -> None:
        number, phone, text = new_sms()
        called[number] = time.monotonic()
        dispatcher.send_sms(phone, text, mno="O2")

    with ThreadPoolExecutor(16) as executor:
        calls = [executor.submit(reply) for _ in paced(RATE, seconds + 2)]
    for call in calls:
        call.result()
    wait_for(lambda: len(submitted) == len(called), "every reply")
    return Latency.of(submitted[number] - called[number] for number in sorted(called)[2 * RATE :])
