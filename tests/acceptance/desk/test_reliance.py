"""What the node does so that a page can be relied on: fields, sound, news and honest words."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.desk import live
from gateway.sandbox.templates import add_templates
from gateway.store.tables import AuditEntry
from gateway.web import create_app
from tests.support.console import tree
from tests.support.desk import AtDesk, pass_time, text_of, texts, with_desks
from tests.support.sessions import BRNO, OSTRAVA, located, shown
from tests.support.waiting import eventually

FIXED_LINE = "+420221234567"


@pytest.fixture
def rig(start):
    return start("HZS", **with_desks(BRNO))


@pytest.fixture
def jana(rig):
    return AtDesk(rig, "jana")


def test_each_field_is_saved_against_its_own_version(rig, jana):
    texts(rig)
    key = jana.take_next()

    def save(name, text, version):
        saved = jana.do("field", id=key, name=name, text=text, version=version)
        return saved["isSaved"], saved["value"], saved["version"]

    # The second is a repeat after a lost answer.
    assert [save("place", "Lidická 20", 0) for _ in "12"] == [(True, "Lidická 20", 1)] * 2
    assert save("name", "Vzorová", 0) == (True, "Vzorová", 1)
    assert save("place", "stale", 0) == (False, "Lidická 20", 1)
    # A page of the last release knows no versions, but its save counts as one.
    jana.do("record", id=key, place="Kounicova 12", name="Vzorová")
    assert save("place", "stale", 1) == (False, "Kounicova 12", 2)
    fields = {each["name"]: each["value"] for each in jana.now(open=key)["fields"]}
    assert fields == {
        "draft": "",
        "event": "",
        "place": "Kounicova 12",
        "name": "Vzorová",
        "point": "",
        "type": "",
        "kind": "",
        "services": "",
    }
    assert "not valid" in jana.refused("field", id=key, name="holder", text="x")


def test_a_dispatcher_who_cannot_hear_is_offered_nothing(rig, jana):
    petr = AtDesk(rig, "petr")
    jana.do("poll", sound="off")
    texts(rig)
    [key] = petr.ringing
    assert jana.ringing == []
    jana.do("poll", sound="on")
    assert jana.now(sound="off")["ringing"] == [key], "one tab with sound is enough"


def test_a_page_waits_for_its_own_news_but_not_in_a_thread_that_soap_needs(rig, monkeypatch):
    monkeypatch.setattr(live, "WAIT_SECONDS", 100)
    # Only a notification can now bring news in time.
    monkeypatch.setattr("gateway.desk.snapshots._LOOK_SECONDS", 100)
    monkeypatch.setattr("gateway.desk.snapshots._WATCHED_SECONDS", 100)
    rig.app = create_app(rig.deployment, spare_threads=1)
    jana, petr = AtDesk(rig, "jana"), AtDesk(rig, "petr")
    phone, key = texts(rig), jana.take_next()
    other, _ = texts(rig), petr.take_next()
    seen = jana.now(open=key)["seen"]

    def wait_for_news():
        """Petr's page has the spare thread for a moment at each poll. A page then asks again."""
        answer = jana.do("poll", open=key, seen=seen)
        return answer if answer["waits"] else wait_for_news()

    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(wait_for_news)
        eventually(lambda: not petr.do("poll")["waits"])
        rig.text(other, "For a colleague")
        rig.settle()
        assert not waiting.done()
        rig.text(phone, "Nedýchá")
        assert "Nedýchá" in waiting.result(30)["conversation"]["parts"]["chat"]


def test_a_changed_template_is_news_and_the_script_picks_the_language(rig, jana):
    add_templates(rig.deployment)
    texts(rig, "Допоможіть, пожежа")
    before = jana.read(key := jana.take_next())
    assert text_of(before["parts"]["templates"]).split()[2] == "Ukrainian"
    AtDesk(rig, "oncall").post("/templates/delete", code="kde-jste", language="cs")
    after = jana.now(open=key, version=before["version"])["conversation"]
    assert ["Kde přesně" in each["parts"]["templates"] for each in (before, after)] == [True, False]


def test_a_failure_of_epos_is_not_a_missing_entry(rig, jana):
    rig.epos.fault = "http_error"
    rig.epos.register(phone := located(rig), BRNO)
    rig.text(phone, "Pomoc")
    key = jana.take_next()
    eventually(lambda: "EPOS has not answered" in jana.part(key, "sender"))
    rig.epos.fault = None
    jana.do("locate", id=key, source="EPOS")
    eventually(lambda: "ddress" in jana.part(key, "sender"))
    jana.end(key)
    texts(rig)
    assert "not registered" in jana.part(jana.take_next(), "sender")


def test_a_position_in_another_region_must_be_seen_before_the_end(rig, jana):
    phone = texts(rig)
    seen = jana.seen(key := jana.take_next())
    rig.locate(phone, OSTRAVA)
    jana.do("locate", id=key)
    eventually(lambda: "another region: Moravskoslezský" in jana.part(key, "chat"))
    assert "new position" in jana.refused("end", id=key, kind="EMERGENCY", **seen)
    jana.end(key)


def test_a_fixed_line_is_refused_unless_it_has_sent_an_sms(rig, jana):
    assert "fixed line" in jana.refused("begin", phone=FIXED_LINE, mno="O2")
    rig.locate(FIXED_LINE, BRNO)
    rig.text(FIXED_LINE, "Pomoc")
    jana.send(jana.take_next(), "Jedeme")
    rig.on_phone(FIXED_LINE)
    assert shown(rig, FIXED_LINE) == [("112", "Jedeme")]


def test_a_repeat_offender_shows_in_the_heading_and_in_the_list_of_misuse(rig, jana):
    phone = texts(rig)
    jana.end(jana.take_next(), "MALICIOUS")
    listing = {"phoneNumber": phone, "level": 1, "dispatcher": "j", "reason": "<b>žert"}
    assert rig.code("AddToBlacklist", by="brno", **listing) == 0
    rig.text(phone, "Zase já")
    assert "level 1malicious before: 1" in jana.part(jana.take_next(), "heading")

    def misuse(number=""):
        return text_of(jana.do("offenders", number=number)["html"]).replace(" ", "")

    assert (misuse().count(phone), "<b>žert" in misuse(phone)) == (2, True)
    assert phone not in misuse("777 777")
    pass_time(rig, 31 * 86400, "jana")
    jana = AtDesk(rig, "jana")
    assert misuse().count(phone) == 1
    assert len(rig.stored(AuditEntry, AuditEntry.c.action == "view blacklist")) == 4


def test_logging_out_ends_the_other_tabs_presence(rig, jana):
    other_process = AtDesk(rig, "jana", http=rig.http())
    other_process.http.cookies = jana.http.cookies
    other_process.token = tree(jana.http.get("/desk")).xpath("string(//body/@data-token)")
    other_process.do("poll")
    rig.app = create_app(rig.deployment)
    here = rig.http()
    here.cookies = jana.http.cookies
    assert here.post("/console/logout", data={"token": other_process.token}).is_redirect
    eventually(lambda: other_process.ask("poll").status_code == 401, timeout=5)
