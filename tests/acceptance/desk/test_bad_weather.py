"""A seeded typist works on while the network, a node and the tabs come and go."""

import random
import threading
import time

import httpx
import pytest

from gateway.sandbox.http_server import Reply
from gateway.store.tables import DeskStay
from tests.support.desk import with_desks
from tests.support.http import ScriptedServer
from tests.support.keyboard import another_tab, press, taken
from tests.support.sessions import BRNO, shown
from tests.support.waiting import eventually

pytestmark = [pytest.mark.system, pytest.mark.timeout(600)]

WORDS = ["Ne", "nehýbejte", "s ním", "dýchá", "sanitka už jede", "otevřete dveře", "kde", "ano"]
FIELDS = ("event", "place", "name")
SENTENCES = 30
# This is some 300 words a minute.
KEY_MS = 40


class Balancer:
    """Passes each request to a node that lives, but is slow and loses requests and answers."""

    def __init__(self, nodes, seed):
        self.nodes, self.latency, self.loss, self.lost = nodes, 0, 0, 0
        self._random, self._lock = random.Random(seed), threading.Lock()
        self._http = httpx.Client(trust_env=False, timeout=30)

    def __call__(self, request):
        with self._lock:
            node, there, back = self._random.choice(self.nodes), *self._dice(request)
        time.sleep(self.latency * there)
        if there < self.loss:
            return self._lose()
        try:
            answer = self._http.request(
                request.method,
                node.url + request.target,
                headers=request.headers,
                content=request.body,
            )
        except httpx.TransportError:
            return self._lose()
        time.sleep(self.latency * back)
        if back < self.loss:
            return self._lose()
        kept = {name: answer.headers.get(name) for name in ("Set-Cookie", "Location")}
        headers = {name: value for name, value in kept.items() if value}
        return Reply(answer.content, answer.status_code, answer.headers["Content-Type"], headers)

    def _dice(self, request):
        """A page that does not load is the browser's matter, so only posts are lost."""
        return (
            (self._random.random(), self._random.random()) if request.method == "POST" else (1, 1)
        )

    def _lose(self):
        self.lost += 1
        # Without this byte, the browser would repeat the request by itself.
        return [b"H"]


class Typist:
    def __init__(self, rig, page, expect, dice):
        self.rig, self.page, self.expect, self.dice = rig, page, expect, dice
        self.tabs, self.sentences, self.record = [page], [], {}

    def words(self):
        return " ".join(self.dice.choices(WORDS, k=self.dice.randint(1, 4)))

    def reply(self, meanwhile):
        self.page.click("#reply")
        self.expect(self.page.locator("#reply")).to_have_value("")
        self.sentences.append(sentence := f"{self.words()}.")
        half = len(sentence) // 2
        self.page.keyboard.type(sentence[:half], delay=KEY_MS)
        meanwhile()
        self.page.keyboard.type(f"{sentence[half:]}\n", delay=KEY_MS)

    def fill_in(self, name):
        self.record[name] = self.words()
        self.page.click(f"#record-{name}")
        press(self.page, "Control+a")
        self.page.keyboard.type(self.record[name], delay=KEY_MS)

    def change_tabs(self):
        self.see_that_it_is_saved()
        if len(self.tabs) == 1:
            self.tabs.insert(0, another_tab(self.page))
        elif self.dice.random() < 0.5:
            self.tabs.reverse()
        else:
            self.tabs.pop(0).close()
        self.page = self.tabs[0]

    def see_that_it_is_saved(self):
        """Where the page asks which of two values holds, it is the one just typed."""

        def is_saved():
            for button in self.page.locator("[data-do=keepMine]:visible").all():
                button.click()
            [stay] = self.rig.stored(DeskStay)
            return (
                stay.record == self.record and self.page.evaluate("sessionStorage.fields") == "[]"
            )

        eventually(is_saved, timeout=60, what="the saved record")


@pytest.mark.parametrize("seed", [1])
def test_the_phone_gets_what_was_typed_and_the_record_the_last_values(start, log_in, expect, seed):
    rig = start("ZZS", real=True, **with_desks(BRNO, outbound={"strip_diacritics": False}))
    dice = random.Random(seed)
    with rig.new_node() as other, ScriptedServer(way := Balancer([rig.node, other], seed)) as front:
        page = log_in(rig, "jana", url=front.url)
        press(page, "Tab")
        phone, typist = taken(rig, page), Typist(rig, page, expect, dice)

        def change_the_weather():
            way.latency, way.loss = dice.choice([0, 0.2, 0.6]), dice.choice([0, 0.1, 0.25])

        def kill_a_node():
            other.kill()
            # The balancer takes a moment to notice.
            threading.Timer(2, way.nodes.remove, [other]).start()

        death = dice.randrange(5, SENTENCES - 5)
        for number in range(SENTENCES):
            typist.reply(kill_a_node if number == death else change_the_weather)
            if dice.random() < 0.4:
                typist.fill_in(dice.choice(FIELDS))
            if number % 5 == 3:
                typist.change_tabs()
        typist.see_that_it_is_saved()
        way.loss = 0
        expect(typist.page.locator("#chat .out")).to_have_count(SENTENCES, timeout=90_000)
        for tab in typist.tabs:
            for name, value in typist.record.items():
                expect(tab.locator(f"#record-{name}")).to_have_value(value)
    rig.on_phone(phone, SENTENCES)
    assert [text for _, text in shown(rig, phone)] == typist.sentences
    assert way.lost > 10
