"""Measures what one phone's flood of SMS costs. Each part has a time limit.

The nodes run one after another, because one that falls behind stays busy.
"""

import time
from concurrent.futures import ThreadPoolExecutor

from bench.node import Node, running_node
from bench.run import Run
from bench.table import Table
from bench.traffic import comes_true, paced

FLOOD, FLOOD_RATE, OTHERS_RATE = 300, 10, 2
SHORT_SESSION, LONG_SESSION = 100, 1000
SECONDS_TO_CATCH_UP = 20
SECONDS_FOR_A_SESSION = 60


def of_one_phone(run: Run) -> Table:
    table = Table("One phone's flood")
    for code in run.codes:
        with running_node(run.site, "PCR", code, locates=True) as node:
            _on_158(table, code, node, run.scaled(FLOOD))
    for code in run.codes:
        with running_node(run.site, "ZZS", code, locates=True) as node:
            _in_one_session(node, 10)
            for count in (run.scaled(SHORT_SESSION), run.scaled(LONG_SESSION)):
                carried, seconds = _in_one_session(node, count)
                row = f"155, a session of {count:,} SMS"
                table.add(code, f"{row}: carried within {SECONDS_FOR_A_SESSION} s", carried)
                table.add(code, f"{row}: processor s for those", seconds)
    return table


def _on_158(table: Table, code: str, node: Node, count: int) -> None:
    traffic, seconds = node.traffic, count / FLOOD_RATE
    traffic.throughput(10)
    node.wait_until_idle()
    phone = traffic.new_phone()
    with ThreadPoolExecutor(1) as executor:
        others = executor.submit(traffic.latency, OTHERS_RATE, max(1, seconds))
        sent = [traffic.send_from(phone) for _ in paced(FLOOD_RATE, seconds)]

        def arrived() -> int:
            return sum(number in traffic.receiver.arrivals for number in sent)

        comes_true(lambda: arrived() == count and not node.owes_calls(), SECONDS_TO_CATCH_UP)
        row = f"158, {count} SMS in {seconds:g} s"
        table.add(code, f"{row}: at dispatch {SECONDS_TO_CATCH_UP} s later", arrived())
        pushes = "SELECT count(delivered_at), count(due_at) FROM push WHERE phone = %s"
        [(made, owed)] = node.database.execute(pushes, [phone])
        table.add(code, f"{row}: pushes made", made)
        table.add(code, f"{row}: pushes still owed", owed)
        table.add_latency(code, f"{row}: other senders", others.result())


def _in_one_session(node: Node, count: int) -> tuple[int, float]:
    """Returns how many SMS reached dispatch in time, and the node's processor seconds for them.

    Each SMS waits for the one before it, since SMS that come together share a location query.
    """
    traffic, carried = node.traffic, 0
    phone, before = traffic.new_phone(), node.processor_seconds()
    deadline = time.monotonic() + SECONDS_FOR_A_SESSION

    def carry() -> bool:
        number = traffic.send_from(phone)
        left = deadline - time.monotonic()
        return comes_true(lambda: number in traffic.receiver.arrivals, left, pause=0.002)

    while carried < count and time.monotonic() < deadline and carry():
        carried += 1
    comes_true(lambda: not node.owes_calls(), SECONDS_TO_CATCH_UP)
    return carried, node.processor_seconds() - before
