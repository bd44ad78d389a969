"""Measures a node at which many desks are open."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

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
    table, beside = Table(f"155 at the desk, {RATE} SMS a second"), f"{count} desks"
    with running_node(run.site, "ZZS", locates=True, with_desks=True) as node:
        phones = [new_sms()[1] for _ in range(count)]
        for phone in phones:
            node.world.dloc["O2"].place(phone, TOWNS[desks.REGION])
            node.traffic.send_from(phone)
        for _ in range(ROUNDS):
            node.wait_until_idle()
            alone, _sent = _calls_under_traffic(node, phones, run.seconds)
            with desks.open_desks(node.process.port, count) as shown:
                wait_for(lambda: node.database.execute(_HELD).rowcount == count, "every take")
                time.sleep(3)
                calls, sent = _calls_under_traffic(node, phones, run.seconds)
            delays = (shown[number] - (sms.first_sent_at or 0) for number, sms in sent.items())
            table.add_latency(beside, "An SMS to its desk", Latency.of(delays))
            table.add_latency(beside, "SendSms", calls)
            table.add_latency("no desk", "SendSms", alone)
    return table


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
