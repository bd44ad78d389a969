"""Scenes that the tests of 155 and 112 share."""

import threading
from collections import Counter
from dataclasses import dataclass
from uuid import uuid4

from gateway.geo.regions import NATIONAL, REGIONS
from gateway.sandbox.sources.places import TOWNS, aml_text
from gateway.sandbox.world import merged, region_of_path
from gateway.store.tables import Session
from tests.support.rig import client, new_phone
from tests.support.waiting import eventually

PRAHA, BRNO, OSTRAVA = 19, 116, 132
DESKS = {PRAHA: "praha", BRNO: "brno", OSTRAVA: "ostrava"}

# So long that only `skip` ends a wait, however slow the machine is.
WAIT = 200

# Three fragments of 153 characters.
A, B, C = "a" * 153, "b" * 153, "c" * 153
LONG = A + B + C
GAP = "[chybí část zprávy]"


def patient(**changes):
    """Settings with three regional clients and a national one, and waits of WAIT seconds."""
    settings = {
        "client": [client("national"), *(client(name, region) for region, name in DESKS.items())],
        "sessions": {"deadline": WAIT},
        "location": {"dloc_timeout": WAIT, "epos_timeout": WAIT},
    }
    return merged(settings, changes)


def by_dloc(**changes):
    """As `patient`, but DLOC decides alone and at once, and nothing is answered automatically."""
    return merged(patient(sessions={"order": ["DLOC"]}, replies={"received": ""}), changes)


def limits(by_region):
    """A `dispatch` setting with these `max_sessions`."""
    return lambda world: [
        world.destination(r, **({"max_sessions": by_region[r]} if r in by_region else {}))
        for r in (NATIONAL, *REGIONS)
    ]


@dataclass
class Talk:
    phone: str
    id: str
    first: dict


def located(rig, region=BRNO):
    rig.locate(phone := new_phone(), region)
    return phone


def open_session(rig, region=BRNO, text="Pomoc", **options):
    rig.text(phone := located(rig, region), text, **options)
    [first] = rig.sms_from(phone)
    assert first["at"] == region
    return Talk(phone, first["sessionId"], first)


def hold_session(rig, region=BRNO, text="Pomoc"):
    rig.text(phone := located(rig, region), text)
    eventually(lambda: session_of(rig, phone).state == "held", what="a held session")
    return phone


def end(rig, session_id, by="national", **more):
    assert rig.code("EndSession", by=by, sessionId=session_id, **more) == 0


def move(rig, session_id, region, by="national", **more):
    assert rig.code("MoveSession", by=by, sessionId=session_id, kodKraj=region, **more) == 0


def send(rig, phone, text, by="brno", **more):
    """SendSms. Returns the smsId."""
    sms_id = str(uuid4())
    assert rig.reply(phone, text, by=by, smsId=sms_id, **more) == 0
    return sms_id


def send_aml(rig, phone, region, **options):
    rig.text(phone, aml_text(TOWNS[region], **options))


def skip(rig, seconds):
    rig.settle()
    rig.advance(seconds)
    rig.settle()


def session_of(rig, phone):
    return rig.stored(Session, Session.c.phone == phone)[-1]


def delivered(rig, phone, region=None):
    """The phone's SMS that dispatch has once the gateway is idle."""
    rig.settle()
    return rig.taken("ReceiveSms", region, phoneNumber=phone, typ="Sms")


def shown(rig, phone, by="O2"):
    """The sender and text of what the phone shows once the gateway is idle."""
    rig.settle()
    return [(sms.sender, sms.text) for sms in rig.world.operators[by].texts_to(phone)]


def events_of(rig, kind, session_id):
    return [event for event in rig.events(kind) if str(event.session_id) == str(session_id)]


def column(items, *names):
    return [
        item.get(names[0]) if len(names) == 1 else tuple(map(item.get, names)) for item in items
    ]


def wait_for_binds(rig, count):
    eventually(lambda: rig.operator.binds == count, what=f"{count} binds")


class Floor:
    """Follows the open sessions as the dispatch systems see them, call by call."""

    def __init__(self, rig):
        self._rig = rig
        self._lock = threading.Lock()
        self._seen = set()
        self.open = {}
        self.texts = {}
        self.peak = 0
        self.peak_in = Counter()
        rig.dispatch.on_call = self._hear

    def _hear(self, call):
        if not (call.accepted and call.arguments.get("typ") == "Sms"):
            return
        sms, region = call.arguments, region_of_path(call.path)
        with self._lock:
            self.texts.setdefault(sms["phoneNumber"], {})[sms["requestId"]] = sms["text"]
            if sms["sessionId"] not in self._seen:
                self._seen.add(sms["sessionId"])
                self.open[sms["sessionId"]] = region
                self.peak = max(self.peak, len(self.open))
                self.peak_in |= Counter(self.open.values())

    def texts_from(self, phone):
        return list(self.texts.get(phone, {}).values())

    def work_off(self, phones, *, keep):
        """End sessions as they come, but never `keep`, until all these phones have had one."""
        while any(phone not in self.texts for phone in phones):
            eventually(lambda: len(self.open) > 1, timeout=60, what="the next held session")
            for session_id in [each for each in list(self.open) if each != keep]:
                # First off the floor, so that its successor is never counted with it.
                with self._lock:
                    del self.open[session_id]
                end(self._rig, session_id)
        self._rig.settle()


def flood(rig, phones, text):
    """Each phone sends the text, as fast as the operator can offer it."""
    receiver = rig.config.agency.numbers[0]
    for sent in [rig.operator.send_text(phone, receiver, text)[0] for phone in phones]:
        assert sent.acknowledged.wait(120)
