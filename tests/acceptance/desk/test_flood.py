"""A supervisor finds the one emergency among many who wait, and has it ring next."""

import lxml.html
import pytest

from gateway.store.tables import AuditEntry
from tests.support.browser import look_over
from tests.support.desk import AtDesk, text_of, texts, with_desks
from tests.support.keyboard import press
from tests.support.sessions import BRNO, OSTRAVA, located, session_of
from tests.support.waiting import eventually

EMERGENCY = "Táta NEDÝCHÁ, Údolní 8"


def rows(person, **fields):
    page = lxml.html.fromstring(person.do("flood", **fields)["html"])
    return [" ".join(row.text_content().split()) for row in page.xpath("//tr[td/@class]")]


def test_the_list_is_searched_grouped_kept_to_the_region_and_audited(start):
    rig = start("ZZS", **with_desks(BRNO, OSTRAVA))
    boss = AtDesk(rig, "vedouci")
    for text in ("Bomba", "bomba ", "BOMBA"):
        texts(rig, text)
    texts(rig, "Nedýchá v Ostravě", OSTRAVA)
    rig.epos.register(phone := located(rig), BRNO)
    rig.text(phone, "Pomoc")
    rig.text(phone, EMERGENCY)
    rig.settle()
    [found] = rows(boss, words="udolni  nedycha")
    assert f"EPOS Pomoc · {EMERGENCY} Jihomoravský kraj49." in found
    assert len(rows(boss, words=phone[-6:])) == 1
    assert (len(rows(boss)), rows(boss, words="%")) == (4, [])
    rarest, crowd = rows(boss, grouped=1)
    assert (rarest, crowd.startswith("Senders: 3 Bomba")) == (found, True)
    assert len(rig.stored(AuditEntry, AuditEntry.c.action == "list waiting")) == 5


@pytest.mark.parametrize("action", ["first", "release", "assign"])
def test_a_held_sender_is_brought_ahead(start, action):
    rig = start("HZS", **with_desks(BRNO, throttle={"percent": 34}))
    jana, petr, boss = (AtDesk(rig, name) for name in ("jana", "petr", "vedouci"))
    *_, phone = (texts(rig) for _ in range(4))
    session = session_of(rig, phone)
    assert session.state == "held"
    prank = jana.take_next()
    boss.do(action, id=(key := str(session.id)), to="petr")
    if action == "first":
        boss.do(action, id=key)  # nginx may repeat it.
        assert petr.ringing == [], "it still waits for room"
        jana.end(prank, "MALICIOUS")
    assert petr.take_next() == key
    assert "no longer waiting" in boss.refused("first", id=key)
    assert rig.stored(AuditEntry, AuditEntry.c.phone == phone, AuditEntry.c.actor.contains("ved"))


def test_nobody_is_assigned_to_a_dispatcher_who_cannot_have_them(start):
    rig = start("ZZS", **with_desks(BRNO))
    boss, _ = AtDesk(rig, "vedouci"), AtDesk(rig, "olga")
    key = session_of(rig, texts(rig)).id
    assert "not at a desk" in boss.refused("assign", id=key, to="olga")
    assert "another region" in AtDesk(rig, "vedouci-ostrava").refused("first", id=key)
    assert "olga" not in text_of(boss.do("flood")["html"])


@pytest.mark.system
@pytest.mark.timeout(900)
def test_among_2000_nedycha_is_found_and_rings_next(start, log_in, expect):
    patient = {"escalation": dict.fromkeys(("undelivered", "unanswered"), 3000)}
    rig = start("ZZS", real=True, **with_desks(BRNO, **patient))
    for number in range(2000):
        text = EMERGENCY if number == 1500 else ["Bomba!", "haha", "Test"][number % 3]
        rig.operator.send_text(located(rig), "155", text)
    opened = "SELECT count(*) FROM session WHERE state = 'open'"
    eventually(lambda: rig.sql(opened) == [(2000,)], timeout=600)
    jana, boss = log_in(rig, "jana"), log_in(rig, "vedouci")
    press(jana, "Tab")
    expect(jana.locator("#list")).to_contain_text("Nezobrazeno: 1 970.")
    expect(jana.locator("#take")).to_be_visible()
    look_over(jana, "flood-at-a-desk")

    boss.get_by_role("button", name="Všichni čekající").click()
    expect(boss.locator("#flood tr")).to_have_count(5)
    look_over(boss, "flood-grouped")
    boss.keyboard.type("nedycha")
    expect(boss.locator("#flood")).to_contain_text("Nalezeno: 1. Čeká celkem: 2 000.")
    boss.get_by_role("button", name="Na začátek").click()
    expect(boss.locator("#flood tr").last).to_contain_text("přednostní")
    look_over(boss, "flood-found")

    expect(jana.locator(".item.rings").first).to_contain_text(EMERGENCY)
    expect(jana.locator("#chat")).to_contain_text(EMERGENCY)
    look_over(jana, "flood-urgent")
    press(jana, "F2")
    expect(jana.locator(".item.mine")).to_contain_text(EMERGENCY)
