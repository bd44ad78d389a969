import io
import re

import openpyxl
import pytest

from gateway.sandbox.sources.dloc import arc_xml
from gateway.sandbox.sources.places import TOWNS, aml_text
from gateway.store.tables import AuditEntry, BlacklistEntry, Push, Template
from tests.support.console import CONSOLE, QUICK, logged_in, tree, words
from tests.support.rig import PASSWORD, Rig, new_phone
from tests.support.stranded import failed_push
from tests.support.waiting import eventually

SCRIPT = "<script>alert(1)</script>"
TEMPLATE = {"code": "KDE", "language": "cs", "text": "Kde jste?", "order": "1"}


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    settings = {"console": CONSOLE, "sessions": QUICK, "delivery": {"redeliver_after": 3000}}
    with Rig("HZS", postgres_url, tmp_path_factory.mktemp("pages"), **settings) as rig:
        yield rig


@pytest.fixture(scope="module")
def visitor(rig):
    return logged_in(rig)


def converse(rig, text="Hoří", region=116):
    phone = new_phone()
    rig.locate(phone, region)
    rig.text(phone, text)
    return phone, rig.sms_from(phone)[0]


def audited(rig, action, phone):
    chosen = AuditEntry.c.action == action, AuditEntry.c.phone == phone
    return [entry.actor for entry in rig.stored(AuditEntry, *chosen)]


def test_a_look_shows_the_conversation_the_route_and_the_positions(rig, visitor):
    phone, _ = converse(rig, SCRIPT)
    rig.text(phone, aml_text(TOWNS[116]))
    rig.reply(phone, "Jedeme")
    rig.on_phone(phone, 2)
    rig.settle()
    page = visitor.post("/lookup", wanted=f" {phone[4:7]} {phone[7:]}")
    bubbles = tree(page).xpath("//ol[@class='chat']/li/p/text()")
    assert bubbles == [SCRIPT, rig.config.replies.received, "Jedeme"]
    for expected in (
        "✓✓ taken by Jihomoravský kraj",
        "loopback via O2 · ✓✓ delivered",
        "DLOC gave region 116",
        f"{rig.dispatch.url('/116/primary')} taken",
        "49.19510, 16.60680 ± 12 m, satellite",
    ):
        assert expected in words(page)
    areas = tree(page).xpath("//svg[@class='close']/path[starts-with(@class, 'area')]/@class")
    assert areas == ["area dloc", "area aml"]
    assert audited(rig, "look up", phone) == ["console (oncall)"]
    assert not [url for *_, url, _ in tree(page).iterlinks() if phone[4:] in url]


def test_a_sector_is_shown_as_the_contract_draws_it(rig, visitor):
    sector = arc_xml(TOWNS[116], start=80, sweep=20, inner=5000, outer=6000)
    rig.dloc.place(phone := new_phone(), sector)
    rig.text(phone, "Hoří")
    rig.sms_from(phone)
    page = visitor.post("/lookup", wanted=phone)
    assert "DLOC ± 5,66" in words(page)
    assert len(tree(page).xpath("//svg[@class='close']/path[@class='area dloc']")) == 2
    assert len(set(tree(page).xpath("//svg[@class='close']/circle/@cx"))) == 1


def test_a_look_takes_an_id_from_the_log_or_a_sender_that_is_no_number(rig, visitor):
    phone, sms = converse(rig)
    for wanted in (sms["smsId"].upper(), sms["sessionId"]):
        assert words(visitor.post("/lookup", wanted=wanted)).startswith(phone)
    rig.text("Banka", "Vas kod je 1234")
    assert "Vas kod je 1234" in words(visitor.post("/lookup", wanted="Banka"))
    assert "Nothing is stored" in words(visitor.post("/lookup", wanted=new_phone()))


@pytest.mark.parametrize(
    ("path", "fields", "expected"),
    [
        ("/lookup", {"wanted": ""}, "The number is empty"),
        ("/lookup", {"wanted": "60100"}, "must have 9 digits"),
        ("/lookup", {"wanted": "a\0b"}, "must be digits"),
        ("/lookup", {"wanted": "0" * 32}, "No SMS or session has this id"),
        ("/deliveries/retry", {"delivery": "9" * 30}, "names no delivery"),
        ("/statistics", {"report": "statistics", "from": "1.2.2026"}, "“From” must be a day"),
        ("/statistics", {"report": "x", "from": "2026-01-01", "to": "2026-01-01"}, "no report x"),
        ("/statistics", {"from": "2026-01-01", "to": "2026-01-01"}, "Choose a report"),
        ("/blacklist", {"phone": "601999999", "level": "2"}, "The number has no session that"),
        ("/blacklist", {"phone": "601999999", "level": "x"}, "Level must be 1 or 2"),
        ("/templates", TEMPLATE | {"order": "-1"}, "Order must be 0 to"),
        ("/templates", TEMPLATE | {"text": "a\0"}, "Control characters"),
        ("/templates", TEMPLATE | {"code": "a b"}, "Code must be"),
    ],
)
def test_bad_input_is_named(visitor, path, fields, expected):
    reply = visitor.post(path, **fields)
    assert reply.status_code == 400
    assert expected in words(reply)


def test_a_request_has_a_limit(visitor):
    assert visitor.post("/lookup", wanted="6" * 70_000).status_code == 413


def test_failed_deliveries_are_shown_and_retried(rig, visitor):
    def failed():
        return rig.stored(Push, Push.c.state == "failed", Push.c.kind == "sms")

    rig.dispatch.fail("http_error", operation="ReceiveSms", when=lambda call: "/35/" in call.path)
    phones = [new_phone(), new_phone()]
    for phone in phones:
        rig.locate(phone, 35)
        rig.text(phone, "Pomoc")
    eventually(lambda: len(failed()) == 2)
    assert "Jihočeský kraj: dispatch has not taken 2 SMS" in words(visitor.get("/"))
    assert "HTTP 503" in words(visitor.get("/deliveries"))
    assert "✕ not taken by Jihočeský kraj" in words(visitor.post("/lookup", wanted=phones[0]))
    rig.dispatch.recover()
    first, second = failed()
    assert "Offered again: 1" in words(visitor.post("/deliveries/retry", delivery=first.id))
    rig.settle()
    assert [push.id for push in failed()] == [second.id]
    visitor.post("/deliveries/retry", delivery="all")
    rig.sms_from(second.phone)


def test_the_blacklist_is_managed_and_a_refused_sms_is_visible(rig, visitor):
    phone, sms = converse(rig)
    assert rig.code("EndSession", sessionId=sms["sessionId"], kind="MALICIOUS") == 0
    visitor.post("/blacklist", phone=phone, level="2", reason=SCRIPT)
    [entry] = rig.stored(BlacklistEntry)
    assert (entry.phone, entry.level, entry.dispatcher) == (phone, 2, "oncall")
    rig.text(phone, "Zase ja")
    page = words(visitor.get("/blacklist"))
    assert SCRIPT in page
    assert f"{phone} Zase ja refused: blacklisted" in page
    assert "refused: blacklisted" in words(visitor.post("/lookup", wanted=phone))
    assert audited(rig, "view blacklist", None)
    assert "No number is listed" in words(visitor.post("/blacklist/remove", phone=phone))


def test_a_change_of_level_keeps_the_reason_unless_it_gives_another(rig, visitor):
    def listed():
        [entry] = rig.stored(BlacklistEntry, BlacklistEntry.c.phone == phone)
        return entry.level, entry.reason

    phone, sms = converse(rig)
    assert rig.code("EndSession", sessionId=sms["sessionId"], kind="MALICIOUS") == 0
    visitor.post("/blacklist", phone=phone, level="1", reason="Planý poplach")
    visitor.post("/blacklist", phone=phone, level="2", reason="")
    assert listed() == (2, "Planý poplach")
    assert rig.code("AddToBlacklist", phoneNumber=phone, level=1, dispatcher="eva") == 0
    assert listed() == (1, "Planý poplach")
    visitor.post("/blacklist", phone=phone, level="2", reason="Výhrůžky")
    assert listed() == (2, "Výhrůžky")
    visitor.post("/blacklist/remove", phone=phone)


@pytest.fixture
def templates(rig, visitor):
    """Stores KDE and CO, and gives a function that returns the texts by code."""
    visitor.post("/templates", **TEMPLATE)
    visitor.post("/templates", **TEMPLATE | {"code": "CO", "text": "Co se stalo?"})
    yield lambda: {each.code: each.text for each in rig.stored(Template)}
    rig.sql("DELETE FROM template")


def submit(visitor, page, **changes):
    return visitor.post("/templates", **dict(tree(page).forms[-1].fields) | changes)


def test_a_template_replaces_another_only_after_a_question(visitor, templates):
    before = templates()
    asked = visitor.post("/templates", **TEMPLATE | {"text": "Kde?"})
    assert (asked.status_code, templates()) == (409, before)
    assert "replace this text: “Kde jste?”" in words(asked)
    [agreed] = tree(asked).xpath("//button[@name='replace']/@value")
    assert submit(visitor, asked, replace=agreed, code="CO").status_code == 409
    submit(visitor, asked, replace=agreed)
    assert templates() == before | {"KDE": "Kde?"}


def test_a_template_whose_code_is_edited_is_renamed(visitor, templates):
    page = visitor.get("/templates?code=KDE&language=cs")
    for wrong, status in (("a b", 400), ("CO", 409)):
        page = submit(visitor, page, code=wrong)
        assert (page.status_code, set(templates())) == (status, {"KDE", "CO"})
    submit(visitor, page, code="MISTO")
    assert templates() == {"MISTO": "Kde jste?", "CO": "Co se stalo?"}


def test_templates_are_managed(rig, visitor):
    fields = TEMPLATE | {"text": "Kde jste,\r\n{jmeno}?", "classifications": "požár\r\n\r\n a, b "}
    visitor.post("/templates", **fields)
    [stored] = rig.stored(Template)
    assert (stored.text, stored.classifications) == ("Kde jste,\n{jmeno}?", ["požár", "a, b"])
    form = tree(visitor.get("/templates?code=KDE&language=cs")).forms[-1]
    visitor.post("/templates", **dict(form.fields) | {"order": "7"})
    assert [vars(each) for each in rig.stored(Template)] == [vars(stored) | {"sort_order": 7}]
    visitor.post("/templates/delete", code="KDE", language="cs")
    assert rig.stored(Template) == []


def test_reports_are_downloaded(rig, visitor):
    converse(rig, region=51)
    choice = {"report": "statistics", "from": "2020-01-01", "to": "2099-01-01", "region": "51"}
    csv = visitor.post("/statistics", **choice, format="csv")
    assert "statistics-2020-01-01-2099-01-01.csv" in csv.headers["Content-Disposition"]
    assert "Karlovarský kraj" in csv.text
    workbook = openpyxl.load_workbook(io.BytesIO(visitor.post("/statistics", **choice).content))
    assert workbook.active["B2"].value == "Karlovarský kraj"


def test_only_a_silent_node_can_be_forgotten(rig, visitor):
    rig.sql("INSERT INTO node VALUES ('old', '0', clock(), clock() - interval '1 hour', '{}')")
    rig.sql("INSERT INTO node VALUES ('new', '0', clock(), clock() + interval '1 hour', '{}')")
    assert "Node old has been silent for 60 min" in words(visitor.get("/"))
    for name in ("old", "new"):
        visitor.post("/nodes/forget", name=name)
    assert rig.sql("SELECT name FROM node WHERE version = '0'") == [("new",)]


def test_the_watchdogs_flags_are_shown(rig, visitor):
    converse(rig, region=78)
    rig.settle()
    rig.advance(rig.config.watchdog.dispatcher_silent)
    eventually(lambda: "dispatcher silent Liberecký kraj" in words(visitor.get("/sessions")))
    assert "Liberecký kraj: a dispatcher owes an answer" in words(visitor.get("/"))


def test_the_czech_pages_word_events_errors_and_dates_in_czech(start):
    rig = start("HZS", console=CONSOLE, sessions=QUICK, delivery={"redeliver_after": 3000})
    rig.dispatch.fail("http_error", operation="ReceiveSms")
    rig.epos.register(phone := new_phone(), 116)
    rig.text(phone, "Hoří")
    failed_push(rig, phone)
    visitor = logged_in(rig)
    overview = words(visitor.get("/?lang=cs"))
    for expected in ("server spuštěn", "spojení navázáno O2 na serveru", "ReceiveSms č. "):
        assert expected in overview
    history = words(visitor.post("/lookup", wanted=phone))
    assert "DLOC operátora O2 polohu nezná (kód 5)); podle EPOS: Jihomoravský kraj" in history
    [link] = tree(visitor.post("/conversations", number=phone)).xpath("//td/a/@href")
    printed = words(visitor.http.get(link))
    assert "EPOS: " in printed
    for page in (overview, history, printed):
        assert re.findall(r"\d{4}-\d\d-\d\d", page) == []
        assert re.search(r"\d+\. \d+\. \d{4}", page)


def test_the_police_get_only_the_pages_that_apply(start):
    rig = start("PCR", console=CONSOLE, sources=False)
    visitor, phone = logged_in(rig), new_phone()
    rig.text(phone, "Zloděj " * 20)
    rig.sms_from(phone, 3)
    rig.settle()
    assert tree(visitor.get("")).xpath("//nav/a/text()") == [
        *("Desk", "Overview", "Look up", "Search", "Deliveries", "Statistics", "Administration")
    ]
    assert "✓✓ taken by National" in words(visitor.post("/lookup", wanted=phone))
    for path in ("/sessions", "/blacklist"):
        assert visitor.get(path).status_code == 404


@pytest.mark.parametrize(("agency", "own"), [("PCR", []), ("ZZS", ["statistics"])])
def test_a_viewer_gets_the_reports_that_name_nobody(start, agency, own):
    viewer = {"name": "oncall", "password": PASSWORD, "role": "viewer"}
    visitor = logged_in(start(agency, workers=0, console={"user": [viewer]}))
    offered = tree(visitor.get("/statistics")).xpath("//select[@name='report']/option/@value")
    assert offered == [*own, "availability", "response-times"]
