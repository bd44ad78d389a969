"""The job: SMS from a simulated operator, timed until their POST reaches a dispatch system."""

import itertools
import re
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from gateway.sandbox.http_server import HttpServer, Reply, Request
from gateway.sandbox.operator import Delivery, SimulatedOperator

_MARK = re.compile(rb"BENCH(\d+)")
_PATIENCE = 300
_RESULTS = {
    "ReceiveSms": "<RequestId>1</RequestId><ErrrorCode>0</ErrrorCode>",
    "SendSmsStatus": "<RequestId>1</RequestId><ErrrorCode>0</ErrrorCode>",
    "ReceiveLocalization": "true",
    "ReceiveAml": "true",
}
_REPLIES = {
    name: Reply(
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
        f'<{name}Response xmlns="urn:izs:dispatch:1"><{name}Result>{result}</{name}Result>'
        f"</{name}Response></s:Body></s:Envelope>".encode()
    )
    for name, result in _RESULTS.items()
}

_numbers = itertools.count(1)


@dataclass(frozen=True)
class Latency:
    """In milliseconds."""

    median: float
    p99: float

    @classmethod
    def of(cls, seconds: Iterable[float]) -> "Latency":
        percentiles = statistics.quantiles(seconds, n=100, method="inclusive")
        return cls(percentiles[49] * 1000, percentiles[98] * 1000)


class Receiver(HttpServer):
    """A dispatch system that only notes when each SMS came, so that it costs next to nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.arrivals: dict[int, float] = {}

    def handle(self, request: Request) -> Reply:
        if mark := _MARK.search(request.body):
            self.arrivals.setdefault(int(mark[1]), time.monotonic())
        operation = request.headers.get("soapaction", "").strip('"').rpartition("/")[2]
        return _REPLIES.get(operation, _REPLIES["ReceiveSms"])


@dataclass(frozen=True)
class Traffic:
    """Each SMS comes from a number of its own, which `prepare` is told of first."""

    operator: SimulatedOperator
    receiver: Receiver
    called: str
    prepare: Callable[[str], None] = lambda phone: None

    def throughput(self, count: int) -> float:
        """SMS a second, with the operator's window of unacknowledged ones always full."""
        self.operator.silence()
        sent = dict(self._send() for _ in range(count))
        self.operator.resume()
        times = self._times(sent)
        return count / (max(end for _, end in times) - min(start for start, _ in times))

    def latency(self, rate: float, seconds: float) -> Latency:
        sent = dict(self._send() for _ in paced(rate, seconds))
        return Latency.of(end - start for start, end in self._times(sent))

    def new_phone(self) -> str:
        self.prepare(phone := new_sms()[1])
        return phone

    def send_from(self, phone: str) -> int:
        """Sends one more SMS from this phone, and returns the number that it will arrive under."""
        number, _, text = new_sms()
        self.operator.send_text(phone, self.called, text)
        return number

    def _send(self) -> tuple[int, Delivery]:
        number, phone, text = new_sms()
        self.prepare(phone)
        [delivery] = self.operator.send_text(phone, self.called, text)
        return number, delivery

    def _times(self, sent: dict[int, Delivery]) -> list[tuple[float, float]]:
        arrivals = self.receiver.arrivals
        wait_for(lambda: all(number in arrivals for number in reversed(sent)), "every SMS")
        return [(each.first_sent_at or 0, arrivals[number]) for number, each in sent.items()]


def new_sms() -> tuple[int, str, str]:
    number = next(_numbers)
    return number, f"+420{601_000_000 + number}", f"BENCH{number} Potrebuji pomoc, nemuzu mluvit."


def number_in(text: str) -> int:
    mark = _MARK.search(text.encode())
    return int(mark[1]) if mark else 0


def paced(rate: float, seconds: float) -> Iterable[None]:
    """Keeps to the timetable whatever the answers do, so that a stall shows in the figures."""
    start = time.monotonic()
    for turn in range(round(rate * seconds)):
        time.sleep(max(0, start + turn / rate - time.monotonic()))
        yield


def comes_true(condition: Callable[[], object], seconds: float, pause: float = 0.1) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause)
    return True


def wait_for(condition: Callable[[], object], what: str) -> None:
    if not comes_true(condition, _PATIENCE):
        raise SystemExit(f"gave up waiting for {what}")
