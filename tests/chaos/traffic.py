"""People who text, and dispatchers who answer them through whichever node works."""

import itertools
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from uuid import uuid4

import httpx

from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.sources.places import TOWNS, aml_text
from gateway.sandbox.world import region_of_path
from tests.chaos import ledger

# With this many SMS on their way, the traffic slows to a trickle. It never stops.
_BACKLOG = 40
_TRICKLE = 1
_CALL_SECONDS = 5
_NOT_STORED = 90
# A word, and how much of it one fragment holds. The second needs UCS-2, with or without diacritics.
_ALPHABETS = (("pomoc", 153), ("поміч", 67))


class Traffic:
    def __init__(self, world, agency, node_urls, *, rate, seed):
        self._world, self._agency, self._rate = world, agency, rate
        self._random = random.Random(seed)
        self._dispatchers = [Dispatcher(agency.name, url) for url in node_urls]
        for dispatcher in self._dispatchers:
            dispatcher._http.timeout = _CALL_SECONDS
        self._numbers = itertools.count(1)
        self._texts, self._amls, self._accepted, self._calls = {}, [], [], []
        self._on_their_way = set()
        self._stopping, self._giving_up = threading.Event(), threading.Event()
        self._threads = ThreadPoolExecutor(64)
        world.dispatch.on_call = self._notice

    def __enter__(self):
        self._flow = self._threads.submit(self._run)
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._giving_up.set()
        self._threads.shutdown()
        for dispatcher in self._dispatchers:
            dispatcher.close()

    @property
    def sent(self):
        """SMS in both directions, AML aside."""
        if self._flow.done():
            self._flow.result()
        return len(self._texts) + len(self._calls)

    @property
    def is_flowing(self):
        return len(self._on_their_way) < _BACKLOG

    def acknowledged_since(self, moment):
        """When the gateway acknowledged the fragments that were first offered after `moment`."""
        recent = [each for *_, parts in list(self._texts.values())[-1000:] for each in parts]
        acknowledged = [each for each in recent if each.acknowledged.is_set()]
        return [each.acknowledged_at for each in acknowledged if each.first_sent_at > moment]

    def finish(self, timeout):
        """Start nothing new, and wait until each SendSms has been accepted."""
        self._stopping.set()
        self._flow.result()
        for call in self._calls:
            call.result(timeout)

    def balance(self):
        texts = {number: _inbound(*sent) for number, sent in self._texts.items()}
        replies = [
            ledger.Outbound(request_id, text, self._times_shown(phone, text))
            for request_id, phone, text in self._accepted
        ]
        taken = [
            ledger.Taken(call.operation, region_of_path(call.path), item)
            for call in list(self._world.dispatch.calls)
            if call.accepted
            for item in call.items
        ]
        result = ledger.balance(texts, [_inbound(*sent) for sent in self._amls], replies, taken)
        long = sum(len(parts) > 1 for *_, parts in self._texts.values())
        result.counts.update(
            texts=len(texts), long=long, amls=len(self._amls), replies=len(replies)
        )
        return result

    def _run(self):
        """Twenty conversations at a time, so that one phone's SMS are seconds apart."""
        phones = (f"+420{number}" for number in itertools.count(601_000_001))
        conversations = [self._conversation(next(phones)) for _ in range(20)]
        while not self._stopping.is_set():
            index = self._random.randrange(len(conversations))
            if not next(conversations[index], False):
                conversations[index] = self._conversation(next(phones))
                continue
            rate = self._rate if len(self._on_their_way) < _BACKLOG else min(self._rate, _TRICKLE)
            self._stopping.wait(1 / rate)

    def _conversation(self, phone):
        """Yields after each SMS."""
        town = self._random.choice(list(TOWNS.values()))
        mno = self._random.choice(list(self._world.operators))
        called = self._random.choice(self._agency.numbers)

        def send(text):
            parts = self._world.operators[mno].send_text(phone, called, text)
            return phone, text, town.region, parts

        self._world.dloc[mno].place(phone, town)
        if self._random.random() < 0.2:
            self._world.epos.register(phone, town.region)
        if self._random.random() < 0.3:
            self._amls.append(send(aml_text(town)))
        for turn in range(self._random.randint(1, 3)):
            number, text = self._compose(may_be_long=True)
            self._texts[number] = send(text)
            yield True
            if turn < 2 and self._random.random() < 0.6:
                # One long reply at most: a phone would join a repeated fragment to the next.
                _, text = self._compose(may_be_long=turn == 0)
                first = self._random.randrange(len(self._dispatchers))
                self._calls.append(self._threads.submit(self._reply, phone, text, mno, first))
                yield True

    def _compose(self, *, may_be_long):
        number, (word, room) = next(self._numbers), self._random.choice(_ALPHABETS)
        full_fragments = self._random.choice((0, 0, 0, 0, 1, 2)) if may_be_long else 0
        words = "".join(f"{ledger.tag(number)}{word}{count} " for count in range(40))
        self._on_their_way.add(number)
        return number, words[: full_fragments * room + 40] + "!"

    def _reply(self, phone, text, mno, first):
        """As the integration guide asks: the same request, to one node after another."""
        identifiers = {"requestId": f"{ledger.number_in(text)}-{uuid4()}", "smsId": str(uuid4())}
        for dispatcher in itertools.islice(itertools.cycle(self._dispatchers), first, None):
            with suppress(httpx.TransportError):
                result = dispatcher.send_sms(phone, text, mno=mno, **identifiers)
                if result["ErrrorCode"] == 0:
                    self._accepted.append((identifiers["requestId"], phone, text))
                    return
                assert result["ErrrorCode"] == _NOT_STORED, result
            if self._giving_up.wait(0.2):
                return

    def _notice(self, call):
        if call.accepted and call.operation == "SendSmsStatus":
            self._on_their_way.discard(int(call.arguments["requestId"].partition("-")[0]))
        elif call.accepted and call.operation == "ReceiveSms":
            self._on_their_way.discard(ledger.number_in(call.arguments["text"]))

    def _times_shown(self, phone, text):
        operators = self._world.operators.values()
        return sum(shown.text == text for each in operators for shown in each.texts_to(phone))


def _inbound(phone, text, region, parts):
    acknowledged = all(each.acknowledged.is_set() for each in parts)
    resends = sum(max(0, each.times_sent - 1) for each in parts)
    return ledger.Inbound(phone, text, region, acknowledged, resends)
