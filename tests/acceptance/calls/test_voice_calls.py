"""What the desk does with the voice calls that the exchange's software reports."""

import pytest

from gateway.sandbox.sources.places import TOWNS
from tests.support.desk import AtDesk, pass_time, texts
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, OSTRAVA, column, located, session_of


@pytest.fixture
def rig(centre):
    return centre(operators=("O2", "Vodafone"), desk={"offer_for": 100})


def announce(rig, phone, dispatcher, by="national", **more):
    return rig.code("AnnounceCall", by=by, phoneNumber=phone, dispatcher=dispatcher, **more)


def set_state(rig, dispatcher, on_call, by="national"):
    return rig.code("SetDispatcherState", by=by, dispatcher=dispatcher, onCall=on_call)


def test_one_who_is_on_a_call_is_offered_nothing_until_it_ends(rig):
    jana = AtDesk(rig, "jana")
    caller = new_phone()
    assert announce(rig, caller, "5001") == 0
    texts(rig)
    assert column([jana.now()], "onCall", "ringing") == [(True, [])]

    assert rig.code("EndCall", by="ostrava", phoneNumber=caller) == 0
    assert jana.now()["onCall"], "another region cannot end it"
    for _ in range(2):
        assert rig.code("EndCall", by="brno", phoneNumber=caller) == 0
    assert not jana.now()["onCall"]
    assert len(jana.ringing) == 1


def test_the_state_can_be_set_alone_and_lapses(rig):
    jana = AtDesk(rig, "jana")
    assert [set_state(rig, "nobody", True), set_state(rig, "jana", True, by="ostrava")] == [1, 6]
    for is_on_call in (True, False, True):
        assert set_state(rig, "jana", is_on_call, by="brno") == 0
        assert jana.now()["onCall"] == is_on_call
    pass_time(rig, 901, "jana")
    assert not jana.now()["onCall"]


def test_a_late_end_of_the_last_call_does_not_free_one_who_has_the_next(rig):
    jana = AtDesk(rig, "jana")
    first, second = new_phone(), new_phone()
    assert [announce(rig, first, "jana"), announce(rig, second, "jana")] == [0, 0]
    assert rig.code("EndCall", by="national", phoneNumber=first) == 0
    assert jana.now()["onCall"]


def test_after_an_sms_the_calls_dispatcher_reads_and_the_holder_goes_on(rig):
    jana, olga = AtDesk(rig, "jana"), AtDesk(rig, "olga")
    phone = texts(rig, "Jsem ve sklepě")
    key = jana.take_next()
    assert olga.read(key).get("parts") is None

    assert announce(rig, phone, "olga") == 0
    assert olga.now()["callers"] == [key]
    assert olga.chat(key) == ["Jsem ve sklepě"]
    assert olga.ask("send", id=key, text="Z Ostravy", request="1").status_code in (400, 403)
    jana.send(key, "Zůstaňte tam")
    assert [each.text for each in rig.on_phone(phone)] == ["Zustante tam"]
    assert session_of(rig, phone).region == BRNO


def test_after_a_call_the_sms_goes_to_its_dispatcher_past_the_throttle(centre):
    rig = centre(throttle={"percent": 1})
    jana, olga, chief = (AtDesk(rig, name) for name in ("jana", "olga", "vedouci-ostrava"))
    texts(rig, "První")
    jana.take_next()
    phone = located(rig, BRNO)
    assert announce(rig, phone, "5003") == 0
    rig.text(phone, "Nemůžu mluvit")
    key = olga.take_next()
    assert (chief.ringing, session_of(rig, phone).region) == ([], OSTRAVA)
    olga.send(key, "Pište")
    assert rig.on_phone(phone)[0].text == "Piste"


@pytest.mark.parametrize("why", ["not taken in time", "the call has ended"])
def test_a_callers_sms_then_rings_as_usual(rig, why):
    jana, petr = AtDesk(rig, "jana"), AtDesk(rig, "petr")
    announce(rig, phone := located(rig, BRNO), "petr")
    rig.text(phone, "Haló")
    rig.settle()
    assert (len(petr.ringing), jana.ringing) == (1, [])
    if why == "the call has ended":
        rig.call("EndCall", by="national", phoneNumber=phone)
    else:
        pass_time(rig, 101, "jana", "petr")
    assert len(jana.ringing) == 1


def test_the_caller_is_texted_by_the_calls_operator_and_its_area_is_searched(rig):
    jana, place = AtDesk(rig, "jana"), TOWNS[BRNO]
    area = {"lat": place.lat, "lon": place.lon, "radius": 1500}
    phone = new_phone()
    assert announce(rig, phone, "jana", mno="Vodafone", **area) == 0
    assert "Write to them" in jana.listed
    key = jana.do("begin", phone=phone)["id"]
    jana.send(key, "Napište, kde jste")
    assert rig.on_phone(phone, by="Vodafone")[0].text == "Napiste, kde jste"
    assert "Call ± 1,500 m" in " ".join(jana.part(key, name) for name in jana.read(key)["parts"])

    rig.text(phone, "V lese", by="Vodafone")
    rig.settle()
    found = rig.call("getSearchArea", by="brno", sessionId=str(session_of(rig, phone).id))
    assert {each["x"][:2] for each in found["LinearRing"]["coord"]} == {"49"}


@pytest.mark.parametrize(
    "fields", [{"lat": 49.0}, {"lat": 91.0, "lon": 16.0}, {"lat": 49.0, "lon": 16.0, "radius": -1}]
)
def test_half_an_area_is_refused(rig, fields):
    assert announce(rig, new_phone(), "jana", **fields) == 1


def test_an_unknown_dispatcher_does_not_cost_the_call_its_region(rig):
    phone = located(rig, BRNO)
    assert announce(rig, phone, "5999", by="ostrava") == 0
    rig.text(phone, "Haló")
    assert AtDesk(rig, "olga").take_next()
    assert len(rig.events("call_unmatched")) == 1
