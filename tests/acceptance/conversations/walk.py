"""A seeded random walk through all that can happen to conversations, with the rules it must keep.

Every fragment and reply carries a token of its own, by which the rules find it on any page.
"""

import random
import re
from collections import Counter, defaultdict
from datetime import timedelta
from uuid import uuid4

from gateway.geo.regions import NATIONAL
from gateway.store.tables import Change, Conversation, InboundSms, OutboundSms, Push
from tests.support.console import tree
from tests.support.desk import POLICE, AtDesk, pass_time, with_desks
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, DESKS, OSTRAVA
from tests.support.stranded import wait_out

_TOKEN = re.compile(r"tok\d+x")
_FRAGMENT_WAIT = 100
_DISPATCHERS = {"jana": BRNO, "petr": BRNO, "olga": OSTRAVA}
_SUPERVISORS = {"vedouci": BRNO, "vedouci-ostrava": OSTRAVA}


class BrokenRule(AssertionError):
    pass


def settings_for(agency):
    """Brno works at the desk. Ostrava and the police have a dispatch system, and the desk too."""
    shared = {"desk": {"conversations": 2}, "inbound": {"join_window": 86400}}
    if agency == "PCR":
        return {"console": POLICE, **shared}
    shared["inbound"]["fragment_wait"] = _FRAGMENT_WAIT
    return with_desks(BRNO, sessions={"timeout": 600}, **shared)


def tokens_in(text):
    return set(_TOKEN.findall(str(text)))


class Walk:
    def __init__(self, rig, seed):
        self.rig, self.random = rig, random.Random(seed)
        self.has_regions = rig.config.agency.sessions
        self.phones = [new_phone(), new_phone()]
        dispatchers = _DISPATCHERS if self.has_regions else dict.fromkeys(("jana", "petr"))
        self.region_of = dispatchers | (_SUPERVISORS if self.has_regions else {})
        self.people = {name: AtDesk(rig, name) for name in self.region_of}
        self.dispatchers, self.admin = list(dispatchers), AtDesk(rig, "oncall")
        self.gone = set()
        self.is_down = False
        self.sender_of = {}  # This has the token of each fragment that was sent.
        self.sent_at = {}
        self.unfinished = []
        self.on_a_screen = set()
        self.answered_by_dispatch = set()
        self.readers = defaultdict(set)  # For each token, these regions have had its conversation.
        self.done = Counter()
        self._count = 0

    def run(self, steps):
        for _ in range(steps):
            while not self._try_an_action():
                pass
            wait_out(self.rig, 0)
            self._check()

    def _try_an_action(self):
        weights = {
            self.text: 4, self.begin_long_text: 2, self.finish_long_text: 3, self.wait: 2,
            self.time_out: 1, self.outage: 2, self.leave_or_return: 1, self.take: 8, self.answer: 2,
            self.hand_over: 3, self.end_at_desk: 2, self.act_as_dispatch: 3,
        }  # fmt: skip
        [action] = self.random.choices(list(weights), list(weights.values()))
        if has_happened := action() is not False:
            self.done[action.__name__] += 1
        return has_happened

    # What can happen. Each returns False if it is not possible now.

    def text(self):
        phone = self._sender() if self.random.random() < 0.8 else "Anonymous"
        self.rig.text(phone, token := self._token())
        self.sender_of[token] = phone

    def begin_long_text(self):
        phone, tokens = self._sender(), [self._token(), self._token()]
        text, first = "".join(each.ljust(153, ".") for each in tokens), self.random.choice([1, 2])
        self.rig.text(phone, text, reference=self._count % 256, only=[first])
        self.sender_of[tokens[first - 1]] = phone
        rest = {"reference": self._count % 256, "only": [3 - first]}
        self.unfinished.append((phone, text, rest, tokens[2 - first], self.rig.now()))

    def finish_long_text(self):
        if not self.unfinished:
            return False
        phone, text, rest, token, _ = self.unfinished.pop(0)
        self.sent_at[token] = self.rig.now()
        self.rig.text(phone, text, **rest)
        self.sender_of[token] = phone
        return True

    def wait(self):
        pass_time(self.rig, self.random.choice([40, 200]), *self._present())

    def time_out(self):
        pass_time(self.rig, 4000, *self._present())

    def outage(self):
        self.is_down = not self.is_down
        if self.is_down:
            self.rig.dispatch.fail("http_error")
            self.text()
        else:
            self.rig.dispatch.recover()
        pass_time(self.rig, 40, *self._present())

    def leave_or_return(self):
        self.gone ^= {self.random.choice(self.dispatchers)}
        pass_time(self.rig, 20, *self._present())

    def take(self):
        return self._at_desk("ringing", lambda person, key: person.ask("take", id=key))

    def answer(self):
        fields = {"text": self._token(), "request": str(uuid4())}
        return self._at_desk("mine", lambda person, key: person.ask("send", id=key, **fields))

    def hand_over(self):
        regions = [BRNO, OSTRAVA] if self.has_regions else [NATIONAL]
        to = self.random.choice(
            ["colleague:jana", "colleague:petr", *map("region:{}".format, regions)]
        )
        return self._at_desk("mine", lambda person, key: person.ask("hand", id=key, to=to))

    def end_at_desk(self):
        def end(person, key):
            return person.ask("end", id=key, kind="EMERGENCY", heard=person.read(key)["heard"])

        return self._at_desk("mine", end)

    def act_as_dispatch(self):
        taken = self.rig.taken("ReceiveSms", typ="Sms")[-1:]
        if not taken or taken[0]["phoneNumber"] not in self.phones:
            return False
        [sms] = taken
        if not self.has_regions:
            return self._reply_as_dispatch(sms["phoneNumber"], mno="O2")
        its = {"by": "ostrava", "sessionId": sms["sessionId"]}
        match self.random.choice(["send", "move", "move", "end"]):
            case "send":
                return self._reply_as_dispatch(sms["phoneNumber"], **its)
            case "move":
                return self.rig.code("MoveSession", kodKraj=BRNO, **its) == 0
        return self.rig.code("EndSession", **its) == 0

    def _reply_as_dispatch(self, phone, **fields):
        if is_sent := self.rig.reply(phone, self._token(), **fields) == 0:
            self.answered_by_dispatch |= {t for t, its in self.sender_of.items() if its == phone}
        return is_sent

    def _at_desk(self, which, action):
        choices = [(n, key) for n in self._present() for key in self.people[n].now()[which]]
        if not choices:
            return False
        name, key = self.random.choice(choices)
        reply = action(self.people[name], key)
        assert reply.status_code in (200, 400), reply.text
        return reply.is_success

    def _present(self):
        return [name for name in self.dispatchers if name not in self.gone]

    def _sender(self):
        phone = self.random.choice(self.phones)
        self.rig.locate(phone, self.random.choice([BRNO, OSTRAVA]))
        return phone

    def _token(self):
        self._count += 1
        self.sent_at[token := f"tok{self._count}x"] = self.rig.now()
        return token

    # The rules

    def _check(self):
        conversations, homes = self._read_homes()
        self._each_fragment_is_in_one_conversation(homes)
        home_of = {token: home for token, [home] in homes.items() if home}
        self._each_fragment_is_seen_or_waiting(home_of)
        # Who may read an ended conversation changes no more, so only the last two are tried.
        ended = sorted((c for c in conversations.values() if c.ended_at), key=lambda c: c.ended_at)
        for conversation in [c for c in conversations.values() if not c.ended_at] + ended[-2:]:
            self._at_most_one_may_write(conversation)
            if self.has_regions:
                self._nobody_opens_too_much(conversation, home_of)
        if self.has_regions:
            self._nobody_looks_up_too_much()

    def _read_homes(self):
        """Returns the conversations by id and by token, and notes which regions have had each."""
        conversations = {each.id: each for each in self.rig.stored(Conversation)}
        homes = defaultdict(list)
        for sms in (*self.rig.stored(InboundSms), *self.rig.stored(OutboundSms)):
            for token in tokens_in(sms.text):
                homes[token].append(conversations.get(sms.conversation_id))
        moves = self.rig.stored(Change, Change.c.kind == "moved")
        for token, [home, *_] in homes.items():
            since = self.sent_at[token]
            left = (
                m for m in moves if home and m.conversation_id == home.id and m.occurred_at > since
            )
            self.readers[token] |= {home and home.region, *(each.from_region for each in left)}
        return conversations, homes

    def _each_fragment_is_in_one_conversation(self, homes):
        anonymous = [homes[t][0] for t, phone in self.sender_of.items() if phone == "Anonymous"]
        for token in self.sender_of:
            if len(homes[token]) != 1 or not homes[token][0]:
                raise BrokenRule(f"{token} is not in exactly one conversation")
        if len({each.id for each in anonymous}) < len(anonymous):
            raise BrokenRule("strangers share one conversation")

    def _each_fragment_is_seen_or_waiting(self, home_of):
        for name in self._present():
            for key in self.people[name].now()["mine"]:
                self.on_a_screen |= tokens_in(self.people[name].chat(key))
        links = tree(self.admin.post("/conversations")).xpath(
            "//tr[contains(., 'waiting')]//a/@href"
        )
        waiting = {link.rpartition("/")[2] for link in links}
        # A session holds a long SMS, and what follows it, for a while for its other fragments.
        lately = self.rig.now() - timedelta(seconds=_FRAGMENT_WAIT)
        joining = {phone for phone, *_, at in self.unfinished if at > lately and self.has_regions}
        reached = self.on_a_screen | tokens_in(self.rig.taken("ReceiveSms", typ="Sms"))
        # An answer ends the sender's wait. What dispatch has not taken then waits as a delivery.
        failed = self.rig.stored(Push, Push.c.state == "failed")
        reached |= self.answered_by_dispatch & tokens_in([push.arguments for push in failed])
        for token, phone in self.sender_of.items():
            if not (token in reached or str(home_of[token].id) in waiting or phone in joining):
                raise BrokenRule(f"{token} has reached nobody, and does not show as waiting")

    def _at_most_one_may_write(self, conversation):
        drafts = {n: p.ask("draft", id=conversation.id, text="") for n, p in self.people.items()}
        if len(writers := [name for name, reply in drafts.items() if reply.is_success]) > 1:
            raise BrokenRule(f"{writers} may all write")

    def _nobody_opens_too_much(self, conversation, home_of):
        key = str(conversation.id)
        its_own = {token for token, home in home_of.items() if home.id == conversation.id}
        of_number = {token for token, home in home_of.items() if home.phone == conversation.phone}
        for name in set(self.people) - self.gone:
            person = self.people[name]
            polled = person.now(open=key)
            heading = polled["conversation"].get("parts", {}).get("heading", "")
            # Whoever holds it or may take it reads it, and on the desk the number's last day too.
            is_answering = key in polled["mine"] or 'id="take"' in heading
            shown = of_number if conversation.phone in self.phones else its_own
            self._may_read(name, "desk", polled["conversation"], shown if is_answering else set())
            printed = person.http.get(f"/desk/timeline/{key}").text
            self._may_read(name, "print", printed, its_own if is_answering else set())
            ringing = {t for t, home in home_of.items() if str(home.id) in polled["ringing"]}
            unlocated = {t for t, home in home_of.items() if home.region == NATIONAL}
            self._may_read(name, "list", polled["list"], ringing | unlocated)

    def _nobody_looks_up_too_much(self):
        since = self.rig.now() - timedelta(days=7)
        for name, region in _SUPERVISORS.items():
            for phone in self.phones:
                self._may_read(
                    name, "look up", self.people[name].post("/lookup", wanted=phone).text
                )
                for more in ({}, {"since": since}) if self.rig.agency == "HZS" else ():
                    by_soap = self.rig.call(
                        "getConversation", by=DESKS[region], phoneNumber=phone, **more
                    )
                    self._may_read(name, "SOAP", by_soap)
            self._may_read(name, "pushes", self.rig.taken("ReceiveSms", region))

    def _may_read(self, name, route, page, excepted=frozenset()):
        for token in tokens_in(page) - excepted:
            if self.region_of[name] in self.readers[token]:
                continue
            # A hand-over that nobody takes comes back by itself, also in the middle of a check.
            self._read_homes()
            if self.region_of[name] not in self.readers[token]:
                raise BrokenRule(f"{name} reads {token} of another region, by {route}")
