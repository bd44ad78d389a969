"""The chat, the sender and the place, and what supervisors get."""

import pytest

from gateway.sandbox.sources.places import TOWNS, aml_form
from gateway.smpp.codes import Status
from gateway.store.tables import AuditEntry
from tests.support.console import Visitor, tree, words
from tests.support.desk import AtDesk, pass_time, texts, with_desks
from tests.support.sessions import BRNO, GAP, LONG, A, C, located, send_aml, shown
from tests.support.spreadsheets import sheet_rows
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators


@pytest.fixture
def rig(start):
    return start("ZZS", **with_desks(BRNO))


@pytest.fixture
def jana(rig):
    return AtDesk(rig, "jana")


def test_a_reply_is_sent_once_then_delivered_and_keeps_its_diacritics(rig, jana):
    phone, key = texts(rig), jana.take_next()
    assert "white space" in jana.refused("send", id=key, text=" \n", request="0")
    assert "longer than 2000" in jana.refused("send", id=key, text="a" * 2001, request="0")
    for _ in range(2):
        jana.send(key, "Už jedeme", request="1")
    assert shown(rig, phone) == [("155", "Uz jedeme")]
    assert jana.chat(key) == ["Pomoc", "Už jedeme"]
    assert "jana · ✓✓ Delivered" in jana.part(key, "chat")


def test_a_failed_reply_is_flagged_with_a_way_to_send_it_again(rig, jana):
    texts(rig)
    rig.operator.answer_submits(Status.ESME_RINVDSTADR)
    jana.send(key := jana.take_next(), "Jedeme")
    rig.settle()
    assert "✕ NOT SENT Send again" in jana.part(key, "chat")
    assert "reply failed" in jana.listed


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("ž" * 160, "160 characters, 1 SMS"),
        ("ž…" * 41, "164 characters, 2 SMS"),
        ("ї" * 71, "71 characters, 2 SMS"),
    ],
)
def test_the_count_is_of_what_will_be_sent(rig, jana, text, count):
    texts(rig)
    assert jana.do("draft", id=jana.take_next(), text=text)["count"] == count


def test_a_missing_part_is_marked_and_a_late_one_replaces_it(rig, jana):
    phone = located(rig)
    rig.text(phone, "Pomoc")
    key = jana.take_next()
    rig.text(phone, LONG, reference=7, only=[1, 3])
    assert jana.chat(key) == ["Pomoc", A + GAP + C]
    assert f'<mark class="gap">{GAP}</mark>' in jana.read(key)["parts"]["chat"]
    rig.text(phone, LONG, reference=7, only=[2])
    assert jana.chat(key) == ["Pomoc", LONG]


def test_the_page_gets_a_conversation_only_when_it_has_changed(rig, jana):
    phone, key = texts(rig), jana.take_next()
    changes = [
        lambda: rig.text(phone, "Ještě"),
        lambda: jana.send(key, "Ano"),
        lambda: send_aml(rig, phone, BRNO),
        lambda: jana.do("locate", id=key),
    ]
    for change in changes:
        known = {"open": key, "version": jana.read(key)["version"]}
        assert "conversation" not in jana.now(**known)
        change()
        rig.settle()
        assert "conversation" in jana.now(**known)


def test_the_places_and_every_person_newest_first(rig, jana):
    phone = located(rig)
    rig.epos.register(phone, BRNO, given_name="Starší", updated="01.01.2020 10:00:00")
    rig.epos.register(phone, BRNO, given_name="Novější")
    rig.text(phone, "Pomoc")
    send_aml(rig, phone, BRNO)
    rig.settle()
    seen = jana.read(key := jana.take_next())
    assert [each["kind"] for each in seen["areas"]] == ["AML", "DLOC"]
    assert len(seen["searchArea"][0]) == 9
    assert jana.part(key, "places").startswith("49.19510, 16.60680 ↓ Copy AML, satellite ± 12 m")
    assert seen["parts"]["sender"].index("<details open><summary>Novější") < seen["parts"][
        "sender"
    ].index("Starší")
    assert "Sluchové postižení" in jana.part(key, "heading")


def test_a_template_is_marked_as_used_and_none_goes_with_a_hole(rig, jana):
    admin = Visitor(rig.http())
    admin.log_in()
    admin.post("/templates", code="jede", language="cs", text="Jedeme na {misto}", order="1")
    texts(rig)
    key = jana.take_next()
    assert "{misto}" in jana.refused(
        "send", id=key, text="Jedeme na {misto}", template="jede", request="1"
    )
    assert "✓" not in jana.part(key, "templates")
    jana.send(key, "Jedeme na Údolní 8, vydržte", template="jede")
    assert "✓used Jedeme na {misto}" in jana.part(key, "templates")


def test_a_lost_link_shows_at_the_desk(rig, jana):
    eventually(lambda: "No SMS comes" not in jana.listed)
    for name in ("O2", "Vodafone"):
        rig.world.operators[name].stop()
    eventually(lambda: "No SMS comes or goes by O2, Vodafone." in jana.listed)


def test_a_supervisor_finds_reads_and_reports_on_an_ended_conversation(rig, jana):
    phone, _ = texts(rig, "Hoří"), texts(rig, region=132)
    pass_time(rig, 10, "jana")
    jana.do("record", id=(key := jana.take_next()), place="Údolní 8")
    pass_time(rig, 30, "jana")
    jana.send(key, "Jedeme")
    rig.settle()
    jana.end(key)
    boss = AtDesk(rig, "vedouci")
    assert "No conversation" in words(boss.post("/conversations", number="999 999"))
    assert "No conversation" in words(boss.post("/conversations", to="2020-01-01T00:00"))
    assert "only digits" in words(boss.post("/conversations", number="%"))
    [link] = tree(boss.post("/conversations", number="601")).xpath("//td/a/@href")
    timeline = words(boss.http.get(link))
    assert all(
        each in timeline for each in ("Hoří", "jana Jedeme", "49.195", "Údolní 8", "emergency")
    )
    looks = [
        (each.action, each.phone) for each in rig.stored(AuditEntry) if "vedouci" in each.actor
    ]
    assert looks[-2:] == [("search conversations", "601"), ("read conversation", phone)]
    period = {"from": "2020-01-01", "to": "2100-01-01"}
    [row] = sheet_rows(boss.post("/statistics", report="dispatchers", **period).content)
    assert row[1:8] == ("Jihomoravský kraj", "jana", 1, 0, 0, 1, 1)
    assert 10 <= row[8] < row[9] == row[10] >= 40


def test_the_floor_is_shown_and_the_handsets_language_is_offered_first(start):
    rig = start("ZZS", **with_desks(BRNO, aml={"secret": "made-up-secret"}))
    jana, admin = AtDesk(rig, "jana"), Visitor(rig.http())
    admin.log_in()
    for language, text in [("cs", "Kde jste?"), ("uk", "Де ви?")]:
        admin.post("/templates", code="kde", language=language, text=text, order="1")
    form = aml_form(TOWNS[BRNO], texts(rig), device_languages="uk-UA,cs", location_floor="<i>4")
    rig.http().post("/aml/made-up-secret", content=form)
    rig.settle()
    key = jana.take_next()
    everything = " ".join(jana.part(key, name) for name in jana.read(key)["parts"])
    assert "floor <i>4 · altitude 282 m ± 3 m" in everything
    assert jana.part(key, "templates").startswith("Templates F4 Ukrainian · the handset's Czech")
