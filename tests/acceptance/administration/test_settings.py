"""Settings that lie over the file."""

import json

import pytest

from gateway.config.on_screen import keys_of, parsed, value_of, written
from gateway.config.overlaying import laid_over
from gateway.store.tables import SettingChange
from tests.support.accounts import ADMINS, audited, failing, succeeding, visiting
from tests.support.console import form_of, words
from tests.support.desk import POLICE, AtDesk, texts, with_desks
from tests.support.sessions import BRNO, OSTRAVA, PRAHA, by_dloc, hold_session, open_session, send
from tests.support.stranded import alerts, run
from tests.support.waiting import eventually

CONSOLE = {"user": ADMINS}


def put(rig, key, value):
    """Sets it from the command line. A worker that starts afterwards knows it at once."""
    succeeding(rig, "settings", "set", key, value)
    rig.reconfigure()


def holding(rig, key):
    rows = json.loads(succeeding(rig, "settings", "list", "--json", "--region", BRNO))
    return next(each["value"] for each in rows if each["key"] == key)


def saving(visitor, page, **changes):
    return visitor.post("/settings", **form_of(page, "/settings") | changes)


@pytest.mark.all_operators
@pytest.mark.parametrize("agency", ["PCR", "ZZS", "HZS"])
def test_every_value_comes_back_from_its_text_and_an_untouched_page_saves_nothing(start, agency):
    rig = start(agency, workers=0, console=POLICE)
    for key in keys_of(rig.config).values():
        value = value_of(rig.config, key)
        assert (
            value_of(laid_over(rig.config, {key.name: parsed(key, written(value))}), key) == value
        )
    admin = visiting(rig, "oncall")
    for query in ["", "?region=0", f"?region={BRNO}"][: 1 if agency == "PCR" else 3]:
        assert "Nothing was changed" in words(saving(admin, admin.get(f"/settings{query}")))
    assert rig.stored(SettingChange) == []


def test_a_regions_reply_reaches_only_its_senders_with_no_reload(start):
    rig = start("HZS", console=CONSOLE, **by_dloc(replies={"received": "Prijato"}))
    admin, key = visiting(rig, "brno-admin"), f"region.{BRNO}.replies.received"
    assert "Saved" in words(saving(admin, admin.get("/settings"), **{key: "Brno prijalo"}))

    def reply_in(region):
        return rig.on_phone(open_session(rig, region).phone)[0].text

    eventually(lambda: reply_in(BRNO) == "Brno prijalo")
    assert reply_in(PRAHA) == "Prijato"
    assert "Otherwise: Prijato" in words(admin.get("/settings"))
    assert audited(rig, "change setting") == [
        ("console (brno-admin)", f"{key}: Prijato → Brno prijalo")
    ]


@pytest.mark.all_operators
def test_a_value_that_breaks_a_rule_is_refused_with_the_rule(start):
    rig = start("HZS", workers=0)
    for key, value, rule in [
        ("watchdog.sender_silent", "-5", "must be more than 0"),
        ("watchdog.sender_silent", "nan", "must be a number"),
        ("watchdog.sender_silent", "1,000", "must be a number"),
        ("watchdog.sender_silent", "", "must be a number"),
        ("watchdog.sender_silent", "2026-01-01", "must be a number"),
        ("throttle.percent", "101", "must be at most 100"),
        ("throttle.active_states", "", "needs at least 1"),
        ("desk.chat_page", "20,5", "must be a whole number"),
        ("desk.sounds.ring", "silence", "must be one of 'trill'"),
        ("desk.warning", "x" * 2001, "at most 2000 characters"),
        ("desk.warning", "a\x07", "control characters"),
        ("sessions.waits.AML", "2", "DLOC ≤ EPOS ≤ AML"),
        ("sessions.waits.DLOC", "0", "must be more than 0"),
        ("sessions.waits.AML", "11", "must not exceed deadline"),
        ("inbound.fragment_wait", "11", "must not exceed sessions.deadline"),
        ("operator.O2.backup", "O2, TMobile, Vodafone", "at most 2 items"),
        ("operator.O2.backup", "Orange 5", "must be one of"),
        (f"region.{BRNO}.fallback", str(BRNO), "names its own region"),
        (f"region.{BRNO}.fallback", "7", "must be a RÚIAN region code"),
        ("database.timeout", "1", "no setting that can be changed here"),
    ]:
        assert rule in failing(rig, "settings", "set", key, value), key
    assert rig.stored(SettingChange) == []


def test_values_that_fit_only_together_are_saved_and_undone_together(start):
    rig = start("HZS", workers=0, console=CONSOLE)
    admin, waits = visiting(rig, "oncall"), "sessions.waits"
    typed = {f"{waits}.EPOS": "3,5", f"{waits}.AML": "4", "replies.held": "Čekejte"}
    refused = saving(admin, admin.get("/settings"), **typed)
    assert (refused.status_code, form_of(refused, "/settings")["replies.held"]) == (
        400,
        ["Čekejte"],
    )
    saved = saving(admin, refused, **{f"{waits}.DLOC": "2"})
    assert [holding(rig, f"{waits}.{each}") for each in ("DLOC", "EPOS", "AML")] == [2, 3.5, 4]
    assert "must not decrease" in failing(rig, "settings", "reset", f"{waits}.DLOC")
    admin.post("/settings/undo", **form_of(saved, "/undo"))
    assert (holding(rig, f"{waits}.AML"), holding(rig, "replies.held")) == (None, "")
    succeeding(rig, "settings", "set", waits, "{DLOC = 1, EPOS = 2, AML = 3}")
    assert "meanwhile" in words(admin.post("/settings/undo", **form_of(saved, "/undo")))
    succeeding(rig, "settings", "reset", waits)
    assert holding(rig, f"{waits}.AML") is None


def test_two_admins_do_not_overwrite_each_other_unknowingly(start):
    rig = start("ZZS", workers=0, console=CONSOLE)
    national, regional = visiting(rig, "oncall"), visiting(rig, "brno-admin")
    pages = national.get(f"/settings?region={BRNO}"), regional.get("/settings")
    limit, held, ring = (
        f"region.{BRNO}.{k}" for k in ("max_sessions", "replies.held", "sounds.ring")
    )
    saving(national, pages[0], **{limit: "5", ring: "siren"})

    refused = saving(regional, pages[1], **{limit: "9", held: "Čekejte"})

    assert refused.status_code == 409
    assert "oncall has just saved: 5" in words(refused)
    assert [holding(rig, each) for each in (limit, held, ring)] == [5, "", "siren"]
    saved = saving(regional, refused)
    assert [holding(rig, each) for each in (limit, held, ring)] == [9, "Čekejte", "siren"]
    saving(regional, saved, reset=limit)
    assert holding(rig, limit) is None


def test_a_regional_admin_changes_nothing_of_others(start):
    rig = start("ZZS", workers=0, console=CONSOLE)
    national, regional = visiting(rig, "oncall"), visiting(rig, "ostrava-admin")
    for query, key in [("", "watchdog.sender_silent"), (BRNO, f"region.{BRNO}.max_sessions")]:
        page = national.get(f"/settings?region={query}")
        regional.post(
            "/settings", **form_of(page, "/settings") | {key: "7", "token": regional.form_token()}
        )
        assert holding(rig, key) != 7
        undo = form_of(saving(national, page, **{key: "8"}), "/undo")["id"]
        assert "role does not allow" in words(regional.post("/settings/undo", id=undo))
    assert f"region.{OSTRAVA}.fallback" not in regional.get("/settings").text


def test_a_limit_is_one_regions_also_where_one_destination_serves_all(start):
    rig = start("ZZS", **by_dloc(), dispatch=lambda world: [world.destination(0)])
    put(rig, f"region.{BRNO}.max_sessions", 1)
    phones = [texts(rig, region=region) for region in (BRNO, PRAHA, PRAHA)]
    assert [len(rig.sms_from(each)) for each in phones] == [1, 1, 1]
    held = hold_session(rig)
    succeeding(rig, "settings", "set", "dispatch[1].max_sessions", "none")
    assert rig.sms_from(held)


@pytest.mark.all_operators
def test_an_operators_first_route_can_be_anothers_link(start):
    rig = start("HZS", **by_dloc())
    put(rig, "operator.O2.first_route", "t-mobile")
    put(rig, "operator.O2.backup", "O2 1,5; Vodafone")
    assert [tuple(each.values()) for each in holding(rig, "operator.O2.backup")] == [
        ("O2", 1.5),
        ("Vodafone", 60),
    ]
    send(rig, (talk := open_session(rig)).phone, "Jedeme")
    assert rig.on_phone(talk.phone, by="TMobile")[0].text == "Jedeme"
    assert rig.operator.texts_to(talk.phone) == []


def test_only_the_chosen_states_count_for_the_throttle(start):
    rig = start("HZS", **with_desks(BRNO, throttle={"percent": 100}))
    put(rig, "throttle.active_states", "ready")
    for name in ("jana", "petr"):
        AtDesk(rig, name).do("state", state="busy")
    texts(rig)
    held = hold_session(rig)
    succeeding(rig, "settings", "reset", "throttle.active_states")
    eventually(lambda: rig.sql("SELECT FROM session WHERE phone = :p AND state = 'open'", p=held))


def test_an_open_desk_gets_its_sounds_page_size_and_warning(start):
    rig = start("ZZS", **with_desks(BRNO, OSTRAVA))
    jana, olga = AtDesk(rig, "jana"), AtDesk(rig, "olga")
    phone = texts(rig, "0")
    key = jana.take_next()
    for number in range(1, 7):
        rig.text(phone, str(number))
    for name, value in [
        (f"region.{BRNO}.sounds.ring", "siren"),
        ("desk.chat_page", 5),
        ("desk.warning", "Ne"),
    ]:
        succeeding(rig, "settings", "set", name, value)
    eventually(lambda: jana.read(key)["warning"] == "Ne")
    assert jana.chat(key) == list("23456")
    assert [each.now()["sounds"]["ring"] for each in (jana, olga)] == ["siren", "trill"]


def test_a_node_that_starts_on_a_clashing_file_works_and_says_what_it_ignores(start):
    rig = start("ZZS", sessions={"order": ["DLOC", "AML"]})
    succeeding(rig, "settings", "set", "sessions.waits.AML", "8")
    succeeding(rig, "settings", "set", "replies.received", "Prijato")
    rig.reconfigure(sessions={"deadline": 5})
    assert rig.on_phone(open_session(rig).phone)[0].text == "Prijato"
    assert "IzsSettingsIgnored" in alerts(rig)
    assert "sessions.waits.AML = 8 (sessions: waits must not exceed" in run(rig, "check").output
    succeeding(rig, "settings", "set", "watchdog.sender_silent", "200")
    succeeding(rig, "settings", "reset", "sessions.waits.AML")
    assert "IzsSettingsIgnored" not in alerts(rig)
    [(_, detail)] = eventually(lambda: audited(rig, "change configuration"))
    assert detail == f"{rig.config.digest}: sessions"


def test_what_an_old_node_would_ignore_is_refused_while_one_is_listed(start):
    rig = start("ZZS", workers=0, console=CONSOLE)
    succeeding(rig, "settings", "set", "watchdog.sender_silent", "200")
    succeeding(rig, "users", "add", "eva", "--role", "viewer", "--region", "all")
    rig.sql("INSERT INTO node VALUES ('stary', '1.1.0', clock(), clock(), '{}')")
    for command in [
        "settings set watchdog.sender_silent 100",
        "settings set training.numbers 601000000",
        "users add ota --role viewer --region all",
    ]:
        assert "node stary runs an earlier release" in failing(rig, *command.split())
    own = visiting(rig, "brno-admin").post(
        "/templates", code="a", language="cs", text="x", order="1"
    )
    assert "stary" in words(own)
    succeeding(rig, "settings", "reset", "watchdog.sender_silent")
    succeeding(rig, "users", "disable", "eva")
