"""`make bench`: measures a real node, and Kannel on the same job."""

import itertools
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import click

from bench import desks, history
from bench.kannel import kannel
from bench.node import Node, running_node, surroundings
from bench.released import LATEST
from bench.traffic import Latency, Receiver, Traffic, new_sms, number_in, paced, wait_for
from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.operator import SimulatedOperator
from gateway.sandbox.sources.places import TOWNS

PARTS = ("pcr", "kannel", "zzs", "released", "history", "desks")
OURS, RELEASED = "izs-gateway", f"commit {LATEST}"
RATE = 50
LOCATED_RATE = 10
BURST = 5000
ROUNDS = 3
STORED = 1_000_000
BACKLOG = 100_000


@dataclass
class Bench:
    receiver: Receiver
    url: str
    folder: Path
    seconds: float
    skipped: tuple[str, ...]
    missed: list[str] = field(default_factory=list)

    def compare(self) -> None:
        """The two take turns, so that a change in the machine's mood hits both."""
        with ExitStack() as stack:
            node = stack.enter_context(self._node("PCR"))
            sides = {OURS: node.traffic}
            if "kannel" not in self.skipped:
                operator = stack.enter_context(SimulatedOperator("Kannel"))
                stack.enter_context(kannel(operator, self.receiver.url, self.folder))
                sides["Kannel"] = Traffic(operator, self.receiver, "158")
            rates: dict[str, list[float]] = {name: [] for name in sides}
            delays: dict[str, list[Latency]] = {name: [] for name in sides}
            for traffic in sides.values():
                traffic.throughput(500)
            for _, (name, traffic) in itertools.product(range(ROUNDS), sides.items()):
                rates[name].append(traffic.throughput(BURST))
                node.wait_until_idle()
                delays[name].append(traffic.latency(RATE, self.seconds))
            self._report_comparison(rates, delays)
            self._statements(f"{OURS}: statements per SMS", node, RATE)
            _show(f"SendSms to submit_sm at {RATE}/s", _ms(self._replies(node)))
            self._memory("PCR", node)
        if "released" not in self.skipped:
            with self._node("PCR", released=True) as node:
                self._statements(f"{RELEASED}: statements per SMS", node, RATE)

    def locate(self) -> None:
        with self._node("ZZS") as node:
            node.traffic.throughput(100)
            empty = self._located_latency("empty database", node)
            self._sessions_per_second(node)
            self._memory("ZZS", node)
            for name, fill, count in [
                (f"{STORED:,} stored", history.store_messages, STORED),
                (f"also a backlog of {BACKLOG:,}", history.add_backlog, BACKLOG),
            ] * ("history" not in self.skipped):
                fill(node.database, count)
                history.settle(node.database)
                node.traffic.latency(LOCATED_RATE, 5)
                full = self._located_latency(name, node)
                self._target("  median, to empty", full.median / empty.median, at_most=2)
                self._target("  p99, to empty", full.p99 / empty.p99, at_most=2)
                _show("  reading the overview", f"{node.seconds_for_overview():.2f} s")

    def desks(self) -> None:
        """Each of the desks holds a conversation, and the senders write in turn."""
        with running_node("ZZS", self.receiver, self.url, self.folder, with_desks=True) as node:
            operator, phones = node.world.operators["O2"], [new_sms()[1] for _ in desks.USERS]
            held = "SELECT FROM conversation WHERE holder IS NOT NULL"
            for phone in phones:
                node.world.dloc["O2"].place(phone, TOWNS[desks.REGION])
            sent = {}

            def calls_under_traffic() -> Latency:
                def write() -> None:
                    for _, phone in zip(paced(LOCATED_RATE, self.seconds), itertools.cycle(phones)):
                        number, _, text = new_sms()
                        [sent[number]] = operator.send_text(phone, "155", text)

                with ThreadPoolExecutor(1) as executor:
                    executor.submit(write)
                    return self._send_sms_calls(node)

            for phone in phones:
                operator.send_text(phone, "155", "Pomoc")
            alone, beside, delays = [], [], []
            for _ in range(ROUNDS):
                node.wait_until_idle()
                alone.append(calls_under_traffic())
                sent.clear()
                with desks.open_desks(node.process.port) as shown:
                    wait_for(lambda: node.database.execute(held).rowcount == len(phones), "takes")
                    time.sleep(3)
                    beside.append(calls_under_traffic())
                delays.append(
                    Latency.of(shown[n] - (s.first_sent_at or 0) for n, s in sent.items())
                )
        _show(f"SMS to its desk, of {desks.COUNT}, at {LOCATED_RATE}/s", _ms(_middle(delays)))
        self._target("  p99 in ms", _middle(delays).p99, at_most=1000)
        _show("SendSms with no desk open", _ms(_middle(alone)))
        _show(f"SendSms with {desks.COUNT} desks open", _ms(_middle(beside)))
        self._target("  median, to none", _middle(beside).median / _middle(alone).median, at_most=2)
        _show("  p99, to none", f"{_middle(beside).p99 / _middle(alone).p99:.3g}")

    def _send_sms_calls(self, node: Node) -> Latency:
        """From the call to its answer."""
        dispatcher, seconds = Dispatcher("ZZS", node.process.url), []
        for _ in paced(LOCATED_RATE, self.seconds):
            _, phone, text = new_sms()
            started = time.monotonic()
            dispatcher.send_sms(phone, text, mno="O2")
            seconds.append(time.monotonic() - started)
        return Latency.of(seconds[LOCATED_RATE:])

    def _sessions_per_second(self, ours: Node) -> None:
        with ExitStack() as stack:
            nodes = {OURS: ours}
            if "released" not in self.skipped:
                nodes[RELEASED] = stack.enter_context(self._node("ZZS", released=True))
            for name, node in nodes.items():
                node.traffic.throughput(100)
                label = f"{name}: statements per located session"
                self._statements(label, node, LOCATED_RATE)
            rates: dict[str, list[float]] = {name: [] for name in nodes}
            for _, (name, node) in itertools.product(range(ROUNDS), nodes.items()):
                rates[name].append(node.traffic.throughput(BURST // 5))
                node.wait_until_idle()
        _show_rates("located sessions", rates)
        if RELEASED in rates:
            now, before = map(statistics.median, rates.values())
            self._target(f"Located sessions, to {RELEASED}", now / before, at_least=2)

    def _node(self, agency: str, *, released: bool = False) -> AbstractContextManager[Node]:
        return running_node(agency, self.receiver, self.url, self.folder, released=released)

    def _statements(self, name: str, node: Node, rate: int) -> None:
        """At a rate at which few SMS share a step. It counts until their last timer has fired."""
        node.wait_until_idle()
        before = node.statements()
        node.traffic.latency(rate, self.seconds)
        node.wait_until_idle()
        _show(name, f"{(node.statements() - before) / round(rate * self.seconds):.1f} at {rate}/s")

    def _located_latency(self, name: str, node: Node) -> Latency:
        node.wait_until_idle()
        latency = node.traffic.latency(LOCATED_RATE, ROUNDS * self.seconds)
        _show(f"ZZS, located, at {LOCATED_RATE}/s: {name}", _ms(latency))
        node.wait_until_idle()
        return latency

    def _replies(self, node: Node) -> Latency:
        dispatcher, called, submitted = Dispatcher("PCR", node.process.url), {}, {}
        operator = node.world.operators["O2"]
        operator.on_submit = lambda sms: submitted.setdefault(number_in(sms.text), time.monotonic())

        def reply() -> None:
            number, phone, text = new_sms()
            called[number] = time.monotonic()
            dispatcher.send_sms(phone, text, mno="O2")

        with ThreadPoolExecutor(16) as executor:
            calls = [executor.submit(reply) for _ in paced(RATE, self.seconds + 2)]
        for call in calls:
            call.result()
        wait_for(lambda: len(submitted) == len(called), "every reply")
        return Latency.of(
            submitted[number] - called[number] for number in sorted(called)[2 * RATE :]
        )

    def _report_comparison(
        self, rates: dict[str, list[float]], delays: dict[str, list[Latency]]
    ) -> None:
        _show_rates("SMS", rates)
        for name, rounds in delays.items():
            spread = f"{min(r.p99 for r in rounds):.1f} to {max(r.p99 for r in rounds):.1f}"
            _show(f"{name}: latency at {RATE}/s", f"{_ms(_middle(rounds))} ({spread})")
        if "Kannel" in rates:
            ours, theirs = map(statistics.median, rates.values())
            self._target("Throughput, to Kannel's", ours / theirs, at_least=0.25)
            ours, theirs = (_middle(each).p99 for each in delays.values())
            self._target("p99, to Kannel's", ours / theirs, at_most=3)

    def _memory(self, agency: str, node: Node) -> None:
        self._target(f"{agency}: memory in MB (PSS)", node.megabytes(), at_most=400)
        _show(f"{agency}: sum of the processes' RSS", f"{node.megabytes('Rss'):.0f} MB")

    def _target(self, name: str, value: float, at_least: float = 0, at_most: float = 1e9) -> None:
        is_met = at_least <= value <= at_most
        target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
        _show(name, f"{value:.3g}  ({target}: {'met' if is_met else 'MISSED'})")
        if not is_met:
            self.missed.append(name.strip())


def _middle(rounds: list[Latency]) -> Latency:
    return Latency(
        *(statistics.median(getattr(r, part) for r in rounds) for part in vars(rounds[0]))
    )


def _ms(latency: Latency) -> str:
    return f"median {latency.median:.1f} ms, p99 {latency.p99:.1f} ms"


def _show_rates(unit: str, rates: dict[str, list[float]]) -> None:
    for name, each in rates.items():
        spread = f"{min(each):.0f} to {max(each):.0f}"
        _show(f"{name}: {unit} a second", f"{statistics.median(each):.0f} ({spread})")


def _show(name: str, figure: str) -> None:
    click.echo(f"{name:<52}{figure}")


@click.command()
@click.option("--skip", type=click.Choice(PARTS), multiple=True)
@click.option("--seconds", type=click.FloatRange(5), default=20, help="Of each latency round.")
def main(skip: tuple[str, ...], seconds: float) -> None:
    """Measure on a quiet machine. Exits with 1 if a target is missed."""
    with surroundings() as (receiver, url, folder):
        bench = Bench(receiver, url, folder, seconds, skip)
        if "pcr" not in skip:
            bench.compare()
        if "zzs" not in skip:
            bench.locate()
        if "desks" not in skip:
            bench.desks()
    if bench.missed:
        raise SystemExit(f"Missed: {'; '.join(bench.missed)}")


if __name__ == "__main__":
    main()
