"""Measures a node at which many desks are open."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from bench import desks
from bench.node import Node, running_node
from bench.run import ROUNDS, Run
from bench.table import Table
from bench.traffic import Latency, new_sms, paced, wait_for
from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.operator import Delivery
from gateway.sandbox.sources.places import TOWNS

RATE = 10

_HELD = "SELECT FROM conversation WHERE holder IS NOT NULL"


def with_open_desks(run: Run) -> Table:
    """Each of the desks holds a conversation, and their senders write in turn."""
    count = run.scaled(desks.COUNT)
    table = Table(f"155 with {count} desks, {RATE} SMS a second")
    with ExitStack() as stack:
        nodes = {
            code: stack.enter_context(
                running_node(run.site, "ZZS", code, locates=True, with_desks=True)
            )
            for code in run.codes
        }
        phones = [new_sms()[1] for _ in range(count)]
        for node, phone in itertools.product(nodes.values(), phones):
            node.world.dloc["O2"].place(phone, TOWNS[desks.REGION])
            node.traffic.send_from(phone)
        for _, code in itertools.product(range(ROUNDS), run.codes):
            _measure_round(table, code, nodes[code], phones, run.seconds)
    return table


def _measure_round(table: Table, code: str, node: Node, phones: list[str], seconds: float) -> None:
    node.wait_until_idle()
    alone, _sent = _calls_under_traffic(node, phones, seconds)
    node.wait_until_idle()
    at_rest = _load(node, seconds / 2)
    with desks.open_desks(node.process.port, len(phones)) as shown:
        wait_for(lambda: node.database.execute(_HELD).rowcount == len(phones), "every take")
        time.sleep(3)
        idle = _load(node, seconds)
        calls, sent = _calls_under_traffic(node, phones, seconds)
    delays = (shown[number] - (sms.first_sent_at or 0) for number, sms in sent.items())
    table.add_latency(code, "An SMS to its desk", Latency.of(delays))
    table.add(code, "Idle desks, % of a core", idle - at_rest)
    table.add_latency(code, "SendSms with the desks", calls)
    table.add_latency(code, "SendSms with no desk", alone)


def _load(node: Node, seconds: float) -> float:
    """Returns the percentage of a core that the node and its database take meanwhile."""
    before = node.processor_seconds() + node.database_seconds()
    time.sleep(seconds)
    return (node.processor_seconds() + node.database_seconds() - before) / seconds * 100


def _calls_under_traffic(
    node: Node, phones: list[str], seconds: float
) -> tuple[Latency, dict[int, Delivery]]:
    """Times the answers to `SendSms` while the phones write. Also returns what they wrote."""
    dispatcher, sent, durations = Dispatcher("ZZS", node.process.url), {}, []

    def write() -> None:
        for _, phone in zip(paced(RATE, seconds), itertools.cycle(phones)):
            number, _, text = new_sms()
            [sent[number]] = node.traffic.operator.send_text(phone, "155", text)

    with ThreadPoolExecutor(1) as executor:
        writing = executor.submit(write)
        for _ in paced(RATE, seconds + 1):
            _, phone, text = new_sms()
            started = time.monotonic()
            dispatcher.send_sms(phone, text, mno="O2")
            durations.append(time.monotonic() - started)
        writing.result()
    return Latency.of(durations[RATE:]), sent
