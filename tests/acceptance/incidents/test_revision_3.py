"""What a dispatch system gets and may say on revision 3, and that older ones get nothing new."""

import lxml.html
import pytest

from gateway.geo.regions import NATIONAL, REGIONS
from gateway.store.tables import Incident, ServicePush
from tests.support.accounts import succeeding
from tests.support.desk import POLICE, STAFF, AtDesk, pass_time
from tests.support.incidents import Chat, got, point
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, OSTRAVA, PRAHA, by_dloc, end, move, open_session
from tests.support.stranded import OLOMOUC, take_down, undelivered, wait_out


def mixed(world):
    """Brno works at the desk, Olomouc is on revision 2, and the others are on 3."""
    systems = (each for each in (NATIONAL, *REGIONS) if each != BRNO)
    return [
        {"region": BRNO, "desk": True},
        *(world.destination(each, revision=2 if each == OLOMOUC else 3) for each in systems),
    ]


@pytest.fixture
def rig(start):
    settings = by_dloc(console={"user": STAFF})
    return start("HZS", revision=3, services=True, dispatch=mixed, **settings)


def states(rig, session):
    rig.settle()
    told = rig.taken("ReceiveSessionState", sessionId=session)
    return [(each["at"], each["state"], each["reason"], each.get("kodKraj")) for each in told]


def test_a_conversation_brings_its_incident_along_and_on_to_the_next_system(rig):
    chat = Chat(rig, AtDesk(rig, "jana"), event="Hoří", services="HZS", point=point())
    options = lxml.html.fromstring(f"<div>{chat.do('choices')['html']}</div>")
    assert options.xpath("//option[@data-record-stays]/@value") == [f"region:{OLOMOUC}"]
    chat.do("hand", to=f"region:{PRAHA}")
    [brought] = rig.pushed("ReceiveIncident", region=PRAHA, sessionId=chat.key)
    assert (brought["whatHappened"], brought["place"]["kodKraj"]) == ("SMS: Hoří", BRNO)
    assert ("service" in brought, got(rig)) == (False, [])

    move(rig, chat.key, OSTRAVA, by="praha")
    move(rig, chat.key, OLOMOUC, by="ostrava")
    rig.settle()
    assert [each["at"] for each in rig.taken("ReceiveIncident")] == [PRAHA, OSTRAVA]
    assert states(rig, chat.key) == []


def test_a_hand_over_that_comes_back_takes_its_incident_back(rig):
    take_down(rig, PRAHA)
    chat = Chat(rig, AtDesk(rig, "jana")).pass_on(event="Hoří", services="HZS")
    chat.do("hand", to=f"region:{PRAHA}")
    pass_time(rig, 31, "jana")
    assert chat.person.take_next() == chat.key
    rig.dispatch.recover()
    chat.pass_on(event="Hoří víc")
    pass_time(rig, 31, "jana")
    assert rig.taken("ReceiveIncident") == []
    assert [state for _, state, *_ in states(rig, chat.key)] == ["TAKEN_AT_DESK"]


def test_a_region_is_told_of_each_loss_but_its_own(rig):
    moved, own, idle, old = (open_session(rig, each) for each in (PRAHA, PRAHA, PRAHA, OLOMOUC))
    succeeding(rig, "sessions", "move", moved.id, "--region", OSTRAVA)
    succeeding(rig, "sessions", "end", moved.id)
    succeeding(rig, "sessions", "end", old.id)
    end(rig, own.id, by="praha")
    assert sorted(states(rig, moved.id)) == [
        (PRAHA, "MOVED", "MOVE", OSTRAVA),
        (OSTRAVA, "ENDED", "SUPERVISOR", None),
    ]
    pass_time(rig, 3601)
    assert states(rig, idle.id) == [(PRAHA, "ENDED", "TIMEOUT", None)]
    assert states(rig, own.id) == states(rig, old.id) == []


def test_the_news_of_a_loss_does_not_come_after_the_return(rig):
    take_down(rig, PRAHA)
    phone, person = undelivered(rig, PRAHA), AtDesk(rig, "celostatni")
    wait_out(rig, 31)
    key = person.take_next()
    rig.settle()
    assert [each.state for each in rig.stored(ServicePush)] == ["failed"]
    rig.dispatch.recover()
    person.do("hand", id=key, to=f"region:{PRAHA}")
    rig.sms_from(phone, region=PRAHA)
    assert rig.code("AcceptSession", by="praha", sessionId=key) == 0
    pass_time(rig, 31)
    assert states(rig, key) == []


def test_the_police_get_the_incident_with_the_hand_back(start):
    destination = {"dispatch": lambda world: [world.destination(NATIONAL, revision=3)]}
    rig = start("PCR", revision=3, console=POLICE, **destination)
    jana = AtDesk(rig, "jana")
    key = jana.do("begin", phone=(phone := new_phone()))["id"]
    jana.do("record", id=key, event="Vloupání")
    jana.do("hand", id=key, to="region:0")
    [brought] = rig.pushed("ReceiveIncident", phoneNumber=phone)
    assert (brought["publicId"], "sessionId" in brought) == ("PCR-1001", False)


def test_set_incident_is_kept_and_passes_nothing_on(rig):
    talk = open_session(rig, PRAHA)
    end(rig, talk.id, by="praha")

    def code(by="praha", **fields):
        return rig.code("SetIncident", by=by, sessionId=talk.id, **{"whatHappened": "x"} | fields)

    assert (
        code(verze=2, type="Požár", service=["hzs"], place={"label": "Tam", "kodKraj": BRNO}) == 0
    )
    assert code(verze=1, type="Starší") == 0
    assert code(by="ostrava") == 6
    wrong = {"service": ["NATO"]}, {"name": "x" * 2001}, {"place": {"label": "x", "lat": 91}}
    assert [code(**each) for each in wrong] == [1, 1, 1]
    [incident] = rig.stored(Incident)
    assert (incident.reported["type"], incident.reported["service"]) == ("Požár", ["HZS"])
    assert rig.stored(ServicePush) == []
