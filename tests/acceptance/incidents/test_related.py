"""A second sender about the same thing, and what stays of a joined incident."""

import json

import pytest

from gateway.centre import retention
from gateway.geo.positions import Position
from gateway.sandbox import town
from gateway.sandbox.sources.places import Place
from gateway.store.tables import Incident, IncidentVersion, ServicePush
from tests.support.accounts import audited, failing, succeeding
from tests.support.desk import AtDesk, pass_time, with_desks
from tests.support.incidents import Chat, got, point, take_service_down, versions
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, OSTRAVA


def away(metres):
    spot = Position(town.VZOROV.lon, town.VZOROV.lat).moved(45, metres)
    return Place("nearby", spot.lat, spot.lon)


@pytest.fixture
def rig(start):
    return start("HZS", services=True, retention_days=1, **with_desks(BRNO, OSTRAVA))


@pytest.fixture
def fire(rig):
    record = {"event": "Hoří u Tajných", "type": "Požár\tbudova", "services": "HZS"}
    return Chat(rig, AtDesk(rig, "jana"), point=point()).pass_on(**record)


def test_it_is_offered_within_500_metres_and_two_hours(rig, fire):
    second = Chat(rig, AtDesk(rig, "petr"))
    assert second.offers == []
    for metres, offers in ((505, []), (495, [fire.key])):
        second.note(point=point(away(metres)))
        assert second.offers == offers
    assert "HZS-1001 Požár / budova · Lipová 107/8, Vzorov · 495 m" in second.strip
    assert "Hoří u Tajných" in second.strip
    assert len(audited(rig, "read related incident")) == 1
    pass_time(rig, 7201, "jana", "petr")
    assert second.offers == []
    assert "no longer offered" in second.refused("join", incident=fire.key)


def test_the_phones_position_or_its_number_is_enough(rig, fire):
    fire.end()
    rig.dloc.place(phone := new_phone(), away(900))
    assert Chat(rig, AtDesk(rig, "petr"), phone=phone).offers == [fire.key]
    assert "From this number: HZS-1001" in Chat(rig, fire.person, phone=fire.phone).strip


def test_another_region_sees_no_text_or_number_and_can_only_append(rig, fire):
    record = {"event": "Vidím kouř", "name": "Svědek", "services": "ZZS"}
    second = Chat(rig, AtDesk(rig, "olga"), region=OSTRAVA, point=point(away(100), "Roh"), **record)
    assert "Požár / budova · Lipová 107/8, Vzorov" in second.strip
    for _ in range(2):
        second.do("join", incident=fire.key)
    rig.settle()
    seen = json.dumps([second.do("incident"), second.person.read(second.key)], ensure_ascii=False)
    seen += second.person.http.get(f"/desk/timeline/{second.key}").text
    assert ("Tajných" in seen, fire.phone[4:] in seen) == (False, False)
    assert "Joined to HZS-1001" in second.strip
    assert "further reports: 1" in fire.strip

    before, after = got(rig, "HZS")
    appended = {"service": ["HZS", "ZZS"], "verze": 2, "requestId": after["requestId"]}
    note = f"Další oznámení SMS (Svědek, {second.phone}) | Vidím kouř | Místo: Roh"
    assert after == before | appended | {"note": [note]}
    assert "can leave it" in second.refused("cancel")
    second.pass_on(event="Vidím plameny")
    assert "Vidím plameny" in got(rig, "ZZS")[-1]["note"][0]
    assert {each["incidentId"] for each in got(rig)} == {fire.key}

    for _ in range(2):
        second.do("leave")
    rig.settle()
    last = got(rig, "ZZS")[-1]
    assert (last["verze"], last["service"], "note" in last) == (4, ["HZS"], False)
    assert got(second.pass_on().rig, "ZZS")[-1]["publicId"] == "HZS-1002"
    assert "has an incident already" in second.refused("join", incident=fire.key)


def test_whoever_has_joined_a_cancelled_incident_is_told_to_pass_on_their_own(rig, fire):
    second = Chat(rig, AtDesk(rig, "petr"), point=point(), event="Hoří", services="HZS")
    second.do("join", incident=fire.key)
    fire.do("cancel")
    assert "Incident cancelled" in second.strip
    assert "pass on your own" in second.refused("pass")
    seen = second.person.seen(second.key)
    assert "No service has taken" in second.refused("end", kind="EMERGENCY", **seen)


def test_erasure_and_the_purge_wait_for_the_service_and_then_leave_nothing(rig, fire):
    def stored():
        kinds = Incident, IncidentVersion, ServicePush
        return str([vars(each) for kind in kinds for each in rig.stored(kind)])

    fire.end()
    take_service_down(rig, "HZS")
    second = Chat(rig, AtDesk(rig, "petr"), point=point(), event="Druhé tajemství")
    second.do("join", incident=fire.key)
    second.end()
    erase = "person", "erase", "--phone", second.phone, "--reason", "Žádost"
    pass_time(rig, 3600)
    assert "still owed to a service" in failing(rig, *erase)
    rig.world.services.recover()
    pass_time(rig, 31)
    assert versions(rig, "HZS") == [1, 2]
    assert "Druhé tajemství" in stored()
    succeeding(rig, *erase)
    assert [each in stored() for each in ("Druhé", second.phone, "Tajných")] == [False, False, True]

    take_service_down(rig, "HZS")
    owed = Chat(rig, AtDesk(rig, "jana")).pass_on(event="Ještě nepřevzato", services="HZS")
    owed.end(untaken="on")
    pass_time(rig, 2 * 86400)
    retention.purge(rig.deployment)
    assert [str(each.id) for each in rig.stored(Incident)] == [owed.key]
