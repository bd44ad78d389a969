"""A dispatcher who passes incidents on and corrects them, and services that fail half the time."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import lxml.html

from gateway.config.values import SERVICES
from tests.chaos import ledger
from tests.support.console import Visitor
from tests.support.rig import PASSWORD

USER = {"name": "crew", "password": PASSWORD, "role": "dispatcher"}
_FAILING = 0.5


class Crew:
    """Works at the desk through whichever node answers. All that it does is harmless to repeat."""

    def __init__(self, services, node_urls, seed):
        self._services, self._urls, self._random = services, node_urls, random.Random(seed)
        self._http = httpx.Client(base_url=node_urls[0], trust_env=False, timeout=5)
        self._stopping, self._giving_up = threading.Event(), threading.Event()
        self._thread = ThreadPoolExecutor(1)
        self._passed = {}
        self.thawed = []  # This has the node and the time of each end of a freeze.

    def __enter__(self):
        Visitor(self._http).log_in(USER["name"])
        page = lxml.html.fromstring(self._http.get("/desk").text)
        self._token = page.xpath("string(//input[@name='token']/@value)")
        self._services.fail("http_error", when=lambda _: self._random.random() < _FAILING)
        self._work = self._thread.submit(self._run)
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._giving_up.set()
        self._thread.shutdown()
        self._http.close()

    def finish(self, timeout):
        self._stopping.set()
        self._work.result(timeout)
        self._services.recover()

    def check(self, balance):
        offers = []
        for call in list(self._services.calls):
            *_, service, node = call.path.split("/")
            is_thawing = any(name == node and 0 <= call.at - at < 2 for name, at in self.thawed)
            offers.append(ledger.Offered(service, call.arguments, call.accepted, is_thawing))
        ledger.check_incidents(balance, self._passed, offers)

    def _run(self):
        for number in itertools.count(602_000_001):
            if self._stopping.is_set():
                return
            self._post("begin", phone=number, harmless="has a conversation already")
            [key] = self._post("poll", fresh=1)["mine"]
            going = self._random.sample(SERVICES, 2)
            self._post("field", id=key, name="services", text=" ".join(going), version=0)
            for version in range(1, self._random.randint(2, 4)):
                self._post("record", id=key, event=f"oprava {version}")
                self._post("pass", id=key)
                self._passed[key] = ledger.Passed(going, f"SMS: oprava {version}")
                time.sleep(self._random.uniform(0, 1))
            ending = {"kind": "EMERGENCY", "untaken": "on", "heard": 0}
            self._post("end", id=key, **ending, harmless="do not hold")

    def _post(self, action, harmless=None, **fields):
        first = self._random.randrange(len(self._urls))
        for url in itertools.islice(itertools.cycle(self._urls), first, None):
            with suppress(httpx.TransportError):
                reply = self._http.post(
                    f"{url}/desk/{action}", data={"token": self._token} | fields
                )
                if reply.status_code != 503:
                    assert reply.is_success or (harmless and harmless in reply.text), reply.text
                    return reply.json()
            assert not self._giving_up.wait(0.2)
        return None
