"""On 112: held senders in a flood, fallback regions, and senders who could not be located."""

import pytest

from gateway.geo.regions import NATIONAL
from tests.support.desk import AtDesk, pass_time, texts, with_desks
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, OSTRAVA, session_of
from tests.support.stranded import stranded_now
from tests.support.waiting import eventually


def with_one_held(start, agency="HZS", **escalation):
    """Jana has the one session that there is room for, and a second sender is stranded."""
    desk = [{"region": BRNO, "desk": True, "max_sessions": 1}, {"desk": True}]
    rig = start(agency, **with_desks(escalation={"held": 0.2} | escalation) | {"dispatch": desk})
    jana, _ = AtDesk(rig, "jana"), texts(rig)
    jana.take_next()
    boss, petr, held = AtDesk(rig, "vedouci"), AtDesk(rig, "petr"), texts(rig, "Čekám")
    key = str(session_of(rig, held).id)
    eventually(lambda: "stranded" in boss.listed)
    return rig, boss, petr, key


def test_a_held_sender_shows_only_to_supervisors_who_can_release_them(start):
    rig, boss, petr, key = with_one_held(start)
    assert stranded_now(rig) == [(BRNO, "held")]
    assert (petr.ringing, "Čekám" in petr.listed) == ([], False)
    petr.refused("take", id=key)
    petr.refused("release", id=key)
    boss.do("release", id=key)
    assert petr.take_next() == key


def test_without_a_supervisor_of_theirs_they_ring(start):
    rig, _, petr, key = with_one_held(start)
    AtDesk(rig, "vedouci-ostrava")
    pass_time(rig, 16, "jana", "petr", "vedouci-ostrava")
    assert petr.ringing == [key]


@pytest.mark.parametrize(
    ("agency", "setting", "rings"),
    [("HZS", True, True), ("ZZS", None, True), ("ZZS", False, False)],
)
def test_the_setting_makes_them_ring_always_or_never(start, agency, setting, rings):
    chosen = {} if setting is None else {"held_rings": setting}
    rig, _, petr, key = with_one_held(start, agency, **chosen)
    if setting is False:
        pass_time(rig, 16, "jana", "petr")
    assert petr.ringing == [key] * rings


@pytest.mark.parametrize("agency", ["HZS", "ZZS"])
def test_on_112_it_rings_in_the_fallback_region_while_none_of_its_own_is_free(start, agency):
    rig = start(agency, **with_desks(BRNO, OSTRAVA, fallback={BRNO: OSTRAVA}))
    jana, olga, phone = AtDesk(rig, "jana"), AtDesk(rig, "olga"), texts(rig)
    [key] = jana.ringing
    assert olga.ringing == []
    olga.refused("take", id=key)

    jana.do("state", state="busy")

    if agency == "ZZS":
        assert olga.ringing == []
        return
    assert "moves to your region" in olga.part(key, "warnings")
    assert olga.take_next() == key
    assert (session_of(rig, phone).region, olga.read(key)["canWrite"]) == (OSTRAVA, True)


def test_an_unlocated_sender_is_offered_to_the_longest_idle_of_any_region(start):
    rig = start("HZS", **with_desks(NATIONAL, BRNO, OSTRAVA))
    olga, jana = AtDesk(rig, "olga"), AtDesk(rig, "jana")
    rig.text(phone := new_phone(), "Nevím, kde jsem")
    eventually(lambda: olga.ringing)
    assert jana.ringing == []
    assert olga.chat(olga.take_next()) == ["Nevím, kde jsem"]
    assert session_of(rig, phone).region == OSTRAVA
