"""What the services get of an incident, and what happens when one does not take it."""

import re

import pytest

from gateway.sandbox.sources.places import TOWNS
from gateway.store.tables import ServicePush
from tests.support.accounts import audited
from tests.support.console import words
from tests.support.desk import AtDesk, pass_time, text_of, with_desks
from tests.support.incidents import (
    Chat,
    alarm,
    got,
    point,
    take_service_down,
    versions,
    wait_for_alarm,
)
from tests.support.sessions import BRNO, OSTRAVA, PRAHA, located
from tests.support.stranded import alerts, run
from tests.support.waiting import eventually

FIRE = {"event": "Hoří <b>byt</b> & sklep 🔥", "services": "HZS ZZS"}


def by_region(world):
    """PCR has no destination at all, and ZZS has one of its own in Ostrava."""
    return [world.service("HZS"), world.service("ZZS"), world.service("ZZS", OSTRAVA)]


@pytest.fixture
def rig(start):
    return start("HZS", services=True, service=by_region, **with_desks(BRNO, OSTRAVA))


@pytest.fixture
def jana(rig):
    return AtDesk(rig, "jana")


def test_the_record_reaches_each_chosen_service_at_the_places_region(rig, jana):
    rig.epos.register(phone := located(rig), BRNO)
    chat = Chat(rig, jana, phone=phone, type="Požár\tbudova", name="Jana", place="3. patro")
    chat.pass_on(**FIRE, point=point(TOWNS[OSTRAVA], "Nádražní 1", code=99000001))

    fire, ambulance = sorted(got(rig), key=lambda each: each["by"])
    assert [(each["by"], each["at"]) for each in (fire, ambulance)] == [
        ("HZS", 0),
        ("ZZS", OSTRAVA),
    ]
    town = TOWNS[OSTRAVA]
    expected = {
        "incidentId": chat.key,
        "publicId": "HZS-1001",
        "verze": 1,
        "phoneNumber": phone,
        "sessionId": chat.key,
        "whatHappened": f"SMS: {FIRE['event']}",
        "type": "Požár",
        "subtype": "budova",
        "name": "Jana",
        "place": {"label": "Nádražní 1", "lat": town.lat, "lon": town.lon, "adresa": 99000001}
        | {"kodKraj": OSTRAVA, "note": "3. patro"},
        "service": ["HZS", "ZZS"],
    }
    assert {name: ambulance[name] for name in expected} == expected
    [note] = ambulance["note"]
    assert note.startswith("Registr EPOS, Jana Vzorová: ")
    assert "HZS ✓ has taken it" in chat.strip
    assert "ZZS Moravskoslezský kraj ✓ has taken it" in chat.strip
    assert FIRE["event"] in words(jana.http.get(f"/desk/timeline/{chat.key}"))


def test_without_a_place_the_conversations_region_counts_and_the_position_goes_along(rig):
    Chat(rig, AtDesk(rig, "olga"), region=OSTRAVA).pass_on(event="Pád", services="ZZS")
    [taken] = got(rig)
    assert (taken["at"], "place" in taken) == (OSTRAVA, False)
    assert re.fullmatch(
        r"Místo není potvrzeno.*: 49.837\d+, 18.278\d+ ± 850 m .DLOC.", *taken["note"]
    )


def test_a_repeat_sends_nothing_and_a_change_reaches_all_who_had_it(rig, jana):
    chat = Chat(rig, jana).pass_on(**FIRE).pass_on()
    assert (versions(rig, "HZS"), "not passed on yet" in chat.strip) == ([1], False)
    chat.note(point=point(TOWNS[OSTRAVA]), services="ZZS")
    assert "not passed on yet" in chat.strip
    chat.pass_on()
    second = {(each["by"], each["at"], *each["service"]) for each in got(rig, verze=2)}
    assert second == {("HZS", 0, "ZZS"), ("ZZS", 0, "ZZS"), ("ZZS", OSTRAVA, "ZZS")}

    for _ in range(2):
        chat.do("cancel")
    rig.settle()
    assert [each["verze"] for each in got(rig, cancelled=True)] == [3, 3, 3]
    chat.note(event="Přece jen hoří")
    chat.end("CANCELLED")
    assert got(rig, verze=4) == []


def test_what_lacks_the_essentials_is_refused_and_only_the_holder_passes_on(rig, jana):
    chat = Chat(rig, jana)
    assert "what happened" in chat.refused("pass")
    chat.note(type="Požár\t")
    assert "at least one service" in chat.refused("pass")
    for name, text in (("services", "HZS NATO"), ("kind", "FUN"), ("point", point(code=10**20))):
        chat.refused("field", name=name, text=text, version=0)
    chat.note(services="HZS")
    for name in ("petr", "vedouci", "olga"):
        AtDesk(rig, name).refused("pass", id=chat.key)
    AtDesk(rig, "olga").refused("incident", id=chat.key)
    assert [each["whatHappened"] for each in got(chat.pass_on().rig)] == ["SMS: Požár"]


def test_a_service_that_is_down_alarms_and_gets_only_the_newest_version(rig, jana):
    take_service_down(rig, "ZZS")
    chat, petr, olga = Chat(rig, jana).pass_on(**FIRE), AtDesk(rig, "petr"), AtDesk(rig, "olga")
    assert alarm(jana) == ("", [])
    assert "ZZS ✕ does not take it ☎ +420500000155" in chat.strip
    pass_time(rig, 20, "jana")
    chat.pass_on(event="Hoří celý dům")
    pass_time(rig, 11, "jana")
    text, _ = alarm(jana)
    assert "ZZS has not taken HZS-1001. Telephone them: +420 500 000 155" in text
    assert (alarm(AtDesk(rig, "vedouci"))[0], alarm(petr)[0], alarm(olga)[0]) == (text, "", "")
    assert "IzsIncidentUntaken" in alerts(rig)

    chat.end()
    jana.do("state", state="away")
    assert (alarm(petr)[0], alarm(olga)[0]) == (text, "")
    rig.world.services.recover()
    pass_time(rig, 30, "petr")
    assert (versions(rig, "HZS"), versions(rig, "ZZS"), alarm(petr)[0]) == ([1, 2], [2], "")
    assert "IzsIncidentUntaken" not in alerts(rig)
    assert [each.arguments for each in rig.stored(ServicePush)] == [{}] * 4


def test_a_newer_version_never_overtakes_one_that_is_under_way(rig, jana):
    rig.start_worker()
    take_service_down(rig, "ZZS", "stall")
    chat = Chat(rig, jana, **FIRE)
    chat.do("pass")
    eventually(lambda: any("ZZS" in each.path for each in rig.world.services.calls))
    for number in (2, 3):
        chat.note(event=f"Oprava {number}")
        chat.do("pass")
        eventually(lambda number=number: number in versions(rig, "HZS"))
    assert [each.arguments["verze"] for each in rig.world.services.calls if "ZZS" in each.path] == [
        1
    ]
    rig.world.services.recover()
    rig.settle()
    assert versions(rig, "ZZS") == [1, 3]


def test_a_withdrawn_version_is_not_tried_at_the_next_url(start):
    rig = start("ZZS", services=True, **with_desks(BRNO), delivery={"timeout": 60})
    take_service_down(rig, "ZZS", "stall")
    chat = Chat(rig, AtDesk(rig, "jana"), event="Pád", services="ZZS")
    chat.do("pass")
    eventually(lambda: rig.world.services.calls)
    chat.note(event="Pád z výšky")
    chat.do("pass")
    rig.world.services.stop()
    rig.world.services.recover()
    rig.world.services.start()
    rig.settle()
    pass_time(rig, 31, "jana")
    assert [each.arguments["verze"] for each in rig.world.services.calls] == [1, 2]


def test_without_a_destination_the_desk_says_so_at_once_and_the_telephone_settles_it(rig, jana):
    chat = Chat(rig, jana).pass_on(event="Přepadení", services="PCR", name="Jan")
    text, [delivery] = wait_for_alarm(jana)
    assert "PCR Jihomoravský kraj has no destination" in text
    seen = jana.seen(chat.key)
    assert "No service has taken" in chat.refused("end", kind="EMERGENCY", **seen)
    assert "not yours" in AtDesk(rig, "olga").refused("untaken", delivery=delivery)
    to_tell = text_of(jana.do("untaken", delivery=delivery)["html"])
    assert all(each in to_tell for each in ("HZS-1001", "SMS: Přepadení", "Jan", chat.phone))
    for _ in range(2):
        jana.do("told", delivery=delivery)
    assert (alarm(jana)[0], "told by jana" in chat.strip) == ("", True)
    assert audited(rig, "read untaken incident")[-1][0] == "console (jana)"

    chat.pass_on(event="Přepadení se zbraní")
    _, [again] = wait_for_alarm(jana)
    assert "newer version" in jana.refused("told", delivery=delivery)
    assert again != delivery
    chat.end()


def test_after_the_telephone_call_the_offers_go_on_for_a_while(rig, jana):
    take_service_down(rig, "HZS")
    Chat(rig, jana).pass_on(event="Hoří", services="HZS")
    pass_time(rig, 31, "jana")
    jana.do("told", delivery=alarm(jana)[1][0])
    pass_time(rig, 31, "jana")
    assert [each.state for each in rig.stored(ServicePush)] == ["failed"]
    assert "IzsIncidentUntaken" not in alerts(rig)
    pass_time(rig, 3600, "jana")
    assert [(each.state, each.due_at) for each in rig.stored(ServicePush)] == [("dropped", None)]


def test_ending_asks_first_passes_a_last_change_on_and_may_cancel(rig, jana):
    chat = Chat(rig, jana, **FIRE)
    assert "No service has taken" in chat.refused("end", kind="EMERGENCY", **jana.seen(chat.key))
    chat.end(untaken="on")
    assert got(rig) == []

    chat = Chat(rig, jana).pass_on(**FIRE)
    chat.note(place="Ve dvoře")
    chat.end()
    assert got(rig, "HZS")[-1]["place"] == {"label": "Ve dvoře"}

    chat = Chat(rig, jana).pass_on(**FIRE)
    chat.end("MALICIOUS", cancel="on")
    assert [each.get("cancelled") for each in got(rig, "HZS", incidentId=chat.key)] == [None, True]


def test_training_goes_to_no_service_until_it_is_real(rig, jana):
    phone = located(rig)
    assert run(rig, "settings", "set", "training.numbers", phone).exit_code == 0
    rig.reconfigure()
    chat = Chat(rig, AtDesk(rig, "jana"), phone=phone).pass_on(**FIRE)
    assert (got(rig), "Training goes to no service" in chat.strip) == ([], True)
    chat.do("real")
    assert "not passed on yet" in chat.strip
    assert versions(chat.pass_on().rig, "HZS") == [2]


def test_the_name_is_offered_from_the_register_or_else_from_the_last_incident(rig, jana):
    first = Chat(rig, jana, name="Karel Zkušební", point=point()).pass_on(**FIRE)
    first.end()
    second = Chat(rig, jana, phone=first.phone)
    assert second.do("incident")["name"] == "Karel Zkušební"
    second.pass_on(**FIRE).end()
    assert not {"name", "place"} & got(rig, incidentId=second.key)[0].keys()
    rig.epos.register(first.phone, PRAHA)
    assert Chat(rig, jana, phone=first.phone).do("incident")["name"] == "Jana Vzorová"
