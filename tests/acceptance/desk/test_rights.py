"""Every route, for every role that must not see a sender of Brno."""

import re

import pytest

from gateway.console import create_console
from gateway.sandbox.sources.places import TOWNS
from gateway.sources import Sources
from gateway.store.tables import (
    BlacklistEntry,
    DeskStay,
    InboundSms,
    OutboundSms,
    Push,
    Session,
)
from tests.support.console import Visitor
from tests.support.desk import AtDesk, texts, with_desks
from tests.support.rig import Rig
from tests.support.sessions import BRNO, PRAHA, located
from tests.support.spreadsheets import sheet_rows
from tests.support.stranded import failed_push, take_down

SECRET = "Tajemstvi"
MARKUP = '<img src=x onerror="alert(1)"></p><b>&amp;'
PLACE = re.compile(rf"{TOWNS[BRNO].lat:.3f}|{TOWNS[PRAHA].lat:.3f}|Vzorov")


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    """One conversation that is held, one that rings, one blacklisted, and one undelivered."""
    folder = tmp_path_factory.mktemp("rights")
    with Rig(
        "HZS", postgres_url, folder, **with_desks(BRNO, delivery={"redeliver_after": 999})
    ) as rig:
        jana = AtDesk(rig, "jana")
        prankster = texts(rig, SECRET)
        jana.end(jana.take_next(), "MALICIOUS")
        assert (
            rig.code("AddToBlacklist", by="brno", phoneNumber=prankster, level=2, dispatcher="j")
            == 0
        )
        rig.text(prankster, SECRET)
        rig.epos.register(phone := located(rig), BRNO, note=MARKUP)
        rig.text(phone, f"{SECRET} {MARKUP} \u202e81 onrB")
        jana.send(key := jana.take_next(), f"{SECRET} {MARKUP}")
        jana.do("record", id=key, event=f"{SECRET} {MARKUP}")
        jana.do("draft", id=key, text=SECRET)
        texts(rig, f"{SECRET} {MARKUP}")
        take_down(rig, PRAHA)
        failed_push(rig, texts(rig, SECRET, PRAHA))
        rig.sql("UPDATE dispatcher SET seen_at = seen_at + interval '1 hour'")
        rig.sql("UPDATE deployment SET clock_seen_at = clock()")
        rig.settle()
        rig.stop_workers()
        yield rig


def everything(rig, visitor, token):
    """Each route's answer, asked about each sender in each way that any route understands."""
    app = create_console(rig.deployment, Sources(rig.config))
    rules = [
        rule
        for rule in app.url_map.iter_rules()
        if not rule.endpoint.endswith(("static", "leaflet", "outlines", "logout", "begin"))
        # The blacklist is national, so every supervisor may see and keep its numbers.
        if not (rule.endpoint.startswith("blacklist.") and visitor.get("/blacklist").is_success)
        # The desk shows it too, to every dispatcher.
        if rule.endpoint != "desk_lists.offenders"
    ]
    [failed] = rig.stored(Push, Push.c.state == "failed")
    asked = [
        (each.phone, str(each.id)) for kind in (Session, InboundSms) for each in rig.stored(kind)
    ]
    reports = ["sessions", "malicious", "blacklist", "dispatchers"] * 3
    for (phone, key), report in zip(asked, reports, strict=False):
        fields = dict.fromkeys(("id", "open", "session", "wanted"), key) | {
            "token": token, "phone": phone, "delivery": failed.id, "report": report, "region": BRNO,
            "text": "x", "request": key, "kind": "EMERGENCY", "heard": 1, "reason": "x", "level": 1,
            "from": "2020-01-01", "to": "2100-01-01", "state": "ready",
        }  # fmt: skip
        for rule in rules:
            path = rule.rule.replace("<key>", key)
            for method in rule.methods & {"GET", "POST"}:
                variants = {
                    "lookup.show": [{"wanted": phone}],
                    "desk_actions.hand": [{"to": "region:132"}],
                }
                for more in [{}, *variants.get(rule.endpoint, [])]:
                    reply = visitor.http.request(method, path, data=fields | more)
                    assert reply.status_code < 500, path
                    is_sheet = reply.content.startswith(b"PK")
                    body = str(sheet_rows(reply.content)) if is_sheet else reply.text
                    # A page may repeat the number that was typed into it.
                    is_typed = "wanted" in more or rule.endpoint.startswith("blacklist.")
                    yield f"{method} {rule.rule}", body.replace(phone, "") if is_typed else body


def facts(rig):
    kinds = Session, DeskStay, OutboundSms, Push, BlacklistEntry
    return [[vars(each) for each in rig.stored(kind)] for kind in kinds]


def leaks(body):
    number = re.search(r"601 ?0\d\d ?\d{3}", re.sub("[0-9a-f-]{36,}|[0-9.-]{14,}", "", body))
    return bool(SECRET in body or number or PLACE.search(body))


@pytest.mark.parametrize("name", ["olga", "vedouci-ostrava", "divak", None])
def test_they_get_no_text_number_or_position_and_change_nothing(rig, name):
    before = facts(rig)
    visitor = AtDesk(rig, name) if name else Visitor(rig.http())
    answers = list(everything(rig, visitor, visitor.token if name else visitor.form_token()))
    assert len({route for route, _ in answers}) > 35
    assert {route for route, body in answers if leaks(body)} == set()
    assert facts(rig) == before


@pytest.mark.parametrize(
    ("name", "allowed"),
    [
        ("jana", "desk"),
        ("divak", "console/ console/statistics"),
        ("vedouci", "desk console/ console/statistics console/lookup console/blacklist"),
        (
            "oncall",
            "desk console/ console/statistics console/lookup console/blacklist console/templates",
        ),
    ],
)
def test_each_role_has_its_pages(rig, name, allowed):
    http = AtDesk(rig, name).http
    pages = "desk console/ console/statistics console/lookup console/blacklist console/templates"
    assert [
        each for each in pages.split() if http.get(f"/{each}").status_code == 200
    ] == allowed.split()


def test_a_dispatcher_cannot_read_a_colleagues_conversation(rig):
    [held] = rig.stored(DeskStay, DeskStay.c.holder == "jana")
    petr = AtDesk(rig, "petr")
    assert not leaks(str(petr.read(str(held.id))))
    assert petr.http.get(f"/desk/timeline/{held.id}").status_code == 404
    assert rig.sql("SELECT detail FROM audit_entry WHERE actor = 'console (petr)' ORDER BY id")[
        -1
    ] == ("refused with code 5",)


def test_the_regions_own_supervisor_reads_it_and_markup_stays_text(rig):
    [held] = rig.stored(DeskStay, DeskStay.c.holder == "jana")
    boss, key = AtDesk(rig, "vedouci"), str(held.id)
    seen = boss.now(open=key)
    pages = [
        seen["list"]["html"],
        *(seen["conversation"]["parts"][name] for name in ("chat", "sender")),
        boss.http.get(f"/desk/timeline/{key}").text,
        boss.post("/lookup", wanted=key).text,
    ]
    assert all(leaks(page) and "&lt;img" in page and "<img" not in page for page in pages)
    assert all("\u202e" not in page for page in pages)
    assert sum("U+202E</mark>81 onrB" in page for page in pages) == 3
    assert seen["conversation"]["draft"] == ""


def test_dialling_a_number_does_not_give_what_it_wrote_to_another_region(start):
    rig = start("ZZS", **with_desks(BRNO))
    jana, olga, phone = AtDesk(rig, "jana"), AtDesk(rig, "olga"), texts(rig, SECRET)
    jana.end(jana.take_next())
    assert olga.chat(olga.do("begin", phone=phone)["id"]) == []
