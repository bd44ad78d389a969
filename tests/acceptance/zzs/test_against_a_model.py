"""A seeded random walk over receive, answer, move, end and time-out, beside a simple model."""

import csv
import io
import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from gateway.geo.regions import REGIONS
from gateway.reports import render
from tests.support.rig import new_phone
from tests.support.sessions import DESKS, by_dloc, end, move, send

pytestmark = pytest.mark.all_operators

PRAGUE = ZoneInfo("Europe/Prague")
OPERATORS = ("O2", "TMobile", "Vodafone")
# No gap between two moments comes near it, so the seconds that a step really takes don't matter.
TIMEOUT = timedelta(minutes=55)

# Both midnights of the day with 25 hours and of the one with 23, and both sides of each change.
AUTUMN = [
    "2027-10-30T23:25+02:00",
    "2027-10-30T23:55+02:00",
    "2027-10-31T00:05+02:00",
    "2027-10-31T02:35+02:00",
    "2027-10-31T02:15+01:00",
    "2027-10-31T23:25+01:00",
    "2027-10-31T23:55+01:00",
    "2027-11-01T00:35+01:00",
]
SPRING = [
    "2027-03-27T23:55+01:00",
    "2027-03-28T00:35+01:00",
    "2027-03-28T01:15+01:00",
    "2027-03-28T01:55+01:00",
    "2027-03-28T03:05+02:00",
    "2027-03-28T23:55+02:00",
    "2027-03-29T00:05+02:00",
    "2027-03-29T00:55+02:00",
]

RECEIVED, SENT, SESSIONS = (
    "Počet přijatých SMS",
    "Počet odeslaných SMS",
    "Počet zpracovaných SMS Session",
)
HANDED, TAKEN, FRAGMENTS = (
    "Počet předaných session",
    "Počet převzatých session",
    "Počet odeslaných fragmentů",
)


@dataclass
class ModelSession:
    region: int
    active_at: datetime
    id: str | None = None
    history: list = field(default_factory=list)


class Walk:
    def __init__(self, rig, seed):
        self.rig, self.random = rig, random.Random(seed)
        self.operator_of = {new_phone(): operator for operator in OPERATORS}
        self.live = {}
        self.expected = defaultdict(list)
        self.counts = Counter()
        self.done = Counter()
        self.session_ids = set()
        self.now = None

    def go_to(self, moment):
        self.now = datetime.fromisoformat(moment)
        self.rig.advance((self.now - self.rig.now()).total_seconds())
        for phone in [p for p, each in self.live.items() if self.now - each.active_at > TIMEOUT]:
            self.done["time_out"] += 1
            del self.live[phone]
        self.rig.settle()

    def step(self):
        phone = self.random.choice(list(self.operator_of))
        actions = [self.receive, self.answer, self.answer, self.move, self.move, self.end]
        action = self.random.choice(actions) if phone in self.live else self.receive
        self.done[action.__name__] += 1
        action(phone, f"{action.__name__} {self.done.total()}")
        if phone in self.live:
            self.live[phone].active_at = self.now
        self.rig.settle()
        assert self.seen() == self.expected

    def receive(self, phone, text):
        here = self.random.choice(list(DESKS))
        if phone not in self.live:
            self.live[phone] = ModelSession(here, self.now)
            self.count(phone, SESSIONS)
        text += "." * self.random.choice([0, 200])
        self.rig.locate(phone, here)
        self.rig.text(phone, text, by=self.operator_of[phone])
        session = self.live[phone]
        session.history.append(("Sms", text))
        self.expected[phone].append((session.region, "Sms", text))
        self.count(phone, RECEIVED)
        session_id = self.rig.pushed("ReceiveSms", text=text)[0]["sessionId"]
        assert session_id == session.id if session.id else session_id not in self.session_ids
        session.id = session_id
        self.session_ids.add(session_id)

    def answer(self, phone, text):
        session, fragments = self.live[phone], self.random.choice([1, 2])
        text += "." * 160 * (fragments - 1)
        send(self.rig, phone, text, by=DESKS[session.region], sessionId=session.id)
        session.history.append(("Odchozi", text))
        self.count(phone, SENT)
        self.count(phone, FRAGMENTS, fragments)

    def move(self, phone, _):
        session = self.live[phone]
        target = self.random.choice([region for region in DESKS if region != session.region])
        ends = self.random.random() < 0.25
        move(self.rig, session.id, target, by=DESKS[session.region], endSession=ends)
        self.count(phone, HANDED)
        session.region = target
        self.count(phone, TAKEN)
        self.expected[phone] += [(target, *message) for message in session.history]
        if ends:
            del self.live[phone]

    def end(self, phone, _):
        session = self.live.pop(phone)
        end(self.rig, session.id, by=DESKS[session.region])

    def count(self, phone, title, amount=1):
        day, region = self.now.astimezone(PRAGUE).date(), REGIONS[self.live[phone].region]
        self.counts[day.isoformat(), region.name, self.operator_of[phone], title] += amount

    def seen(self):
        seen = defaultdict(list)
        for sms in {sms["requestId"]: sms for sms in self.rig.taken("ReceiveSms")}.values():
            if sms["typ"] != "Dorucenka":
                seen[sms["phoneNumber"]].append((sms["at"], sms["typ"], sms["text"]))
        return seen


def statistics(rig, first_day, last_day):
    options = {"region": None, "file_format": "csv", "actor": "test"}
    data = render(rig.deployment, "statistics", first_day, last_day, **options)
    return {
        (row["Datum"], row["Kraj"], row["Mobilní operátor"], title): int(row[title])
        for row in csv.DictReader(io.StringIO(data.decode("utf-8-sig")), delimiter=";")
        for title in (RECEIVED, SENT, SESSIONS, HANDED, TAKEN, FRAGMENTS)
        if int(row[title])
    }


@pytest.mark.parametrize(
    ("seed", "steps"),
    [(0, 4), *(pytest.param(seed, 10, marks=pytest.mark.system) for seed in range(1, 4))],
)
def test_each_sms_reaches_its_sessions_region_and_is_counted_there(start, seed, steps):
    agency, moments = ("ZZS", "HZS")[seed // 2 % 2], (AUTUMN, SPRING)[seed % 2]
    rig = start(agency, **by_dloc(sessions={"timeout": TIMEOUT.total_seconds()}))
    walk = Walk(rig, seed)

    for moment in moments:
        walk.go_to(moment)
        for _ in range(steps):
            walk.step()

    assert set(walk.done) == {"receive", "answer", "move", "end", "time_out"}
    first, change, last = map(date.fromisoformat, sorted({key[0] for key in walk.counts}))
    assert statistics(rig, first, last) == walk.counts
    of_that_day = {key: n for key, n in walk.counts.items() if key[0] == change.isoformat()}
    assert statistics(rig, change, change) == of_that_day
