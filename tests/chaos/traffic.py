"""People who text, and dispatchers who answer them through whichever node works."""

import itertools
import random
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from uuid import uuid4

import httpx

from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.sources.places import TOWNS, aml_text
from gateway.sandbox.world import region_of_path
from tests.chaos import ledger
from tests.chaos.floor import ORDINARY, Floor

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
        self._phones = itertools.count(601_000_001)
        self.floor = Floor(self, seed) if agency.sessions else None
        self._answers, self._written_at = [], defaultdict(list)
        world.dispatch.on_call = self._notice

    def __enter__(self):
        self._flow = self._threads.submit(self._run)
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._giving_up.set()
        self._threads.shutdown()
        self._world.dispatch.on_call = None
        if self.floor:
            self.floor.close()
        for dispatcher in self._dispatchers:
            dispatcher.close()

    @property
    def sent(self):
        """SMS in both directions, AML aside."""
        if self._flow.done():
            self._flow.result()
        return len(self._texts) + len(self._calls) + len(self._answers)

    @property
    def is_flowing(self):
        return len(self._on_their_way) < _BACKLOG

    def acknowledged_since(self, moment):
        """When the gateway acknowledged the fragments that were first offered after `moment`."""
        recent = [each for *_, parts in list(self._texts.values())[-1000:] for each in parts]
        acknowledged = [each for each in recent if each.acknowledged.is_set()]
        return [each.acknowledged_at for each in acknowledged if each.first_sent_at > moment]

    def acknowledgements(self):
        """When the gateway acknowledged each fragment."""
        parts = [each for *_, some in list(self._texts.values()) for each in some]
        return [each.acknowledged_at for each in parts if each.acknowledged.is_set()]

    def finish(self, timeout):
        """Start nothing new, and wait until each SendSms has been accepted."""
        self._stopping.set()
        self._flow.result()
        for call in self._calls + (self.floor.work if self.floor else []):
            call.result(timeout)

    def text_from(self, region, phone=None):
        """One more sender, who is located there. Returns their number."""
        phone, (number, text) = phone or self._new_phone(), self._compose(may_be_long=False)
        # It is meant to wait, which must not slow the other traffic.
        self._on_their_way.discard(number)
        self._world.dloc["O2"].place(phone, TOWNS[region])
        parts = self._world.operators["O2"].send_text(phone, self._agency.numbers[0], text)
        self._texts[number] = phone, text, region, parts
        return phone

    def answer(self, phone, mno):
        _, text = self._compose(may_be_long=False)
        self._answers.append(text)
        return self._reply(phone, text, mno, self._random.randrange(len(self._dispatchers)))

    def call(self, operation, **parameters):
        first = self._random.randrange(len(self._dispatchers))
        return self._at_any_node(first, lambda node: node.call(operation, **parameters))

    def sends_aml(self, phone):
        return any(sender == phone for sender, *_ in self._amls)

    def balance(self, watch, wait_limit):
        texts = {number: _inbound(*sent) for number, sent in list(self._texts.items())}
        replies = [
            ledger.Outbound(request_id, text, self._times_shown(phone, text))
            for request_id, phone, text in list(self._accepted)
        ]
        offered = [
            (call, ledger.Taken(call.operation, region_of_path(call.path), item))
            for call in list(self._world.dispatch.calls)
            for item in call.items
        ]
        taken = [item for call, item in offered if call.accepted]
        result = ledger.balance(texts, [_inbound(*sent) for sent in self._amls], replies, taken)
        ledger.check_regions(result, [item for _, item in offered])
        if watch:
            ledger.check_waits(result, self._senders(offered, watch.stranded_at), wait_limit)
        if self.floor:
            by_fallback = (i.fields for i in taken if i.fields.get("zdrojKraje") == "FALLBACK")
            fell_back = {fields["sessionId"] for fields in by_fallback}
            moved, ended = self.floor.moved, self.floor.ended
            result.counts.update(fell_back=len(fell_back), moved=len(moved), ended=len(ended))
        long = sum(len(parts) > 1 for *_, parts in self._texts.values())
        result.counts.update(
            texts=len(texts), long=long, amls=len(self._amls), replies=len(replies)
        )
        return result

    def _senders(self, offered, stranded_at):
        """One for each session. On 158 one for each phone, answered when taken or written to."""
        asked, answered, shown = {}, dict(self.floor.answered_at if self.floor else {}), {}
        began = {}
        for call, item in offered:
            if item.kind != "Sms" or not (
                sent := self._texts.get(ledger.number_in(item.fields["text"]))
            ):
                continue
            name = item.fields.get("sessionId") or item.fields["phoneNumber"]
            asked.setdefault(name, max(each.acknowledged_at or 0 for each in sent[-1]))
            first_sent_at = began.setdefault(name, sent[-1][0].first_sent_at)
            if call.accepted and not self.floor:
                written = (at for at in self._written_at[name] if at > first_sent_at)
                answered.setdefault(name, min([call.at, *written]))
            if moment := stranded_at.get(name) or stranded_at.get(item.fields["smsId"]):
                shown.setdefault(name, moment)
        for name, since in asked.items():
            times = (each[name] - since if name in each else None for each in (answered, shown))
            yield ledger.Sender(name, *times)

    def _new_phone(self):
        return f"+420{next(self._phones)}"

    def _run(self):
        """Twenty conversations at a time, so that one phone's SMS are seconds apart."""
        conversations = [self._conversation(self._new_phone()) for _ in range(20)]
        while not self._stopping.is_set():
            index = self._random.randrange(len(conversations))
            if not next(conversations[index], False):
                conversations[index] = self._conversation(self._new_phone())
                continue
            rate = self._rate if len(self._on_their_way) < _BACKLOG else min(self._rate, _TRICKLE)
            self._stopping.wait(1 / rate)

    def _conversation(self, phone):
        """Yields after each SMS."""
        town = TOWNS[self._random.choice(ORDINARY)]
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
        identifiers = {"requestId": f"{ledger.number_in(text)}-{uuid4()}", "smsId": str(uuid4())}
        code = self._at_any_node(
            first, lambda node: node.send_sms(phone, text, mno=mno, **identifiers)
        )
        assert code in (0, None), code
        if code == 0:
            self._accepted.append((identifiers["requestId"], phone, text))
            self._written_at[phone].append(time.monotonic())
        return code == 0

    def _at_any_node(self, first, request):
        """As the integration guide asks: the same request, to one node after another."""
        for dispatcher in itertools.islice(itertools.cycle(self._dispatchers), first, None):
            with suppress(httpx.TransportError):
                if (code := request(dispatcher)["ErrrorCode"]) != _NOT_STORED:
                    return code
            if self._giving_up.wait(0.2):
                break
        return None

    def _notice(self, call):
        if self.floor:
            self.floor.hear(call)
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
