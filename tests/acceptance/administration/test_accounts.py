"""Users in the database: their links, passwords and logins, and who may keep them."""

import json

import pytest

from gateway.accounts.logins import WARNING_SECONDS
from gateway.store.tables import Account
from tests.support.accounts import (
    ADMINS,
    SECRET,
    add_account,
    audited,
    failing,
    has_login,
    links_on,
    succeeding,
    under_console,
    visiting,
)
from tests.support.console import Visitor, form_of, http_to, other_web_half, words
from tests.support.desk import AtDesk, pass_time, texts, with_desks
from tests.support.rig import PASSWORD
from tests.support.sessions import BRNO, OSTRAVA
from tests.support.stranded import run
from tests.support.waiting import eventually


@pytest.fixture
def rig(start):
    return start("ZZS", **with_desks(BRNO) | {"console": {"user": ADMINS}})


def listed(rig):
    return {each["name"]: each for each in json.loads(succeeding(rig, "users", "list", "--json"))}


def test_a_link_works_once_and_is_stored_only_as_a_digest(rig):
    admin, eva = visiting(rig, "oncall"), Visitor(rig.http())
    link = links_on(admin.post("/users", name="eva", role="dispatcher", region=BRNO))["eva"]
    assert link.removeprefix("/welcome/") not in str(rig.sql("SELECT * FROM account"))
    assert eva.log_in("eva", "").status_code == 403
    # A mail server that opens the link does not use it up, and nor does a refused password.
    assert Visitor(rig.http()).get(link).status_code == 200
    assert "12 to 1024 characters" in words(eva.post(link, password="jedenáct 11"))
    assert "differ" in words(eva.post(link, password=SECRET, again=SECRET.upper()))
    assert eva.post(link, password=SECRET, again=SECRET).url.path == "/desk/"
    assert Visitor(rig.http()).post(link, password="somebody else's").status_code == 410
    assert has_login(visiting(rig, "eva", SECRET))
    assert audited(rig, "add user") == [("console (oncall)", "eva: role dispatcher, region 116")]
    assert audited(rig, "set password") == [("console (eva)", None)]


def test_a_link_lasts_24_hours(rig):
    printed = succeeding(rig, "users", "add", "eva", "--role", "viewer", "--region", "all")
    link = under_console(printed.split("\t")[1])
    rig.advance(24 * 3600 - 60)
    assert Visitor(rig.http()).get(link).status_code == 200
    rig.advance(60)
    assert "has expired" in words(Visitor(rig.http()).post(link, password=SECRET))
    assert listed(rig)["eva"]["state"] == "link_expired"


def test_a_form_that_comes_twice_shows_the_same_link(rig):
    admin = visiting(rig, "oncall")
    form = form_of(admin.get("/users"), "/users") | {"name": "eva", "region": "all"}
    first, second = (links_on(admin.post("/users", **form)) for _ in range(2))
    assert first == second
    assert "already" in words(admin.post("/users", **form | {"nonce": "another", "name": "EVA"}))
    assert Visitor(rig.http()).get(first["eva"]).status_code == 200


def test_a_new_password_ends_the_other_logins(rig):
    here, elsewhere = add_account(rig, "eva"), visiting(rig, "eva", SECRET)
    assert "present password is wrong" in words(
        here.post("/password", old="x", password="b" + SECRET)
    )
    assert has_login(elsewhere)
    assert "is changed" in words(here.post("/password", old=SECRET, password="a" + SECRET))
    assert (has_login(here), has_login(elsewhere)) == (True, False)
    assert elsewhere.log_in("eva", SECRET).status_code == 403
    here.post("/password", old="a" + SECRET, password=SECRET)
    assert not has_login(elsewhere)


def test_a_reset_ends_the_password_and_the_logins(rig):
    eva = add_account(rig, "eva")
    link = under_console(succeeding(rig, "users", "reset", "eva").split("\t")[1])
    assert not has_login(eva)
    assert eva.log_in("eva", SECRET).status_code == 403
    assert eva.post(link, password=SECRET).url.path == "/desk/"


def test_a_disabled_user_is_out_for_good_and_their_conversation_rings(rig):
    add_account(rig, "eva")
    with other_web_half(rig) as app:
        eva, petr = AtDesk(rig, "eva", http_to(app), SECRET), AtDesk(rig, "petr")
        eva.do("state", state="ready")
        petr.do("state", state="busy")
        texts(rig)
        key = eva.take_next()
        petr.do("state", state="ready")
        assert petr.ringing == []

        succeeding(rig, "users", "disable", "eva")

        assert eva.ask("poll", fresh=1).status_code == 401
        assert eva.ask("send", id=key, text="x", request="1").status_code == 401
        assert petr.take_next() == key
        assert eva.log_in("eva", SECRET).status_code == 403
        succeeding(rig, "users", "enable", "eva")
        assert not has_login(eva)
        assert eva.log_in("eva", SECRET).status_code == 200


def test_the_page_warns_of_a_logins_end_and_holding_a_conversation_extends_it(rig):
    jana, petr = AtDesk(rig, "jana"), AtDesk(rig, "petr")
    assert jana.now()["loginEnds"] == ""
    pass_time(rig, 16 * 3600 - WARNING_SECONDS + 30, "jana", "petr")
    assert jana.now()["loginEnds"] != ""
    texts(rig)
    key = jana.take_next()
    for _ in range(3):
        jana.do("draft", id=key, text="Píšu")
        pass_time(rig, WARNING_SECONDS, "jana")
    jana.send(key, "Jedeme")
    assert not has_login(petr)
    jana.end(key)
    pass_time(rig, 2 * WARNING_SECONDS)
    assert not has_login(jana)


def test_the_files_users_are_listed_but_kept_in_the_file(rig):
    add_account(rig, "eva")
    facts = {name: (u["role"], u["region"], u["source"]) for name, u in listed(rig).items()}
    assert facts["oncall"] == ("admin", None, "file")
    assert facts["eva"] == ("dispatcher", BRNO, "database")
    for command in (["disable"], ["reset"], ["add", "--role", "admin", "--region", "all"]):
        assert "configuration file" in failing(rig, "users", *command, "Jana")
    assert "cannot be changed here" in words(visiting(rig, "jana").post("/password"))


def test_a_user_of_the_file_wins_over_an_account_of_the_same_name(rig):
    eva = add_account(rig, "eva")
    with other_web_half(rig, console={"user": [{"name": "eva", "password": PASSWORD}]}) as app:
        twin = Visitor(http_to(app))
        twin.http.cookies = eva.http.cookies
        assert not has_login(twin)
        assert twin.log_in("eva", SECRET).status_code == 403


def test_a_file_without_users_has_a_console_from_the_first_account_on(start):
    rig = start("PCR")
    assert rig.http().get("/console/login").status_code == 404
    assert "no regions" in failing(rig, "users", "add", "x", "--role", "admin", "--region", BRNO)
    assert add_account(rig, "eva", "admin", "all").get("/users").status_code == 200


def test_nobody_raises_their_own_rights_or_gives_any_that_they_lack(rig):
    boss = add_account(rig, "boss", "admin")
    add_account(rig, "national", "admin", "all")
    add_account(rig, "olga2", region=OSTRAVA)
    add_account(rig, "eva")
    before = [vars(each) for each in rig.stored(Account)]
    attempts = [
        ("/users", {"name": "new", "role": "admin", "region": "all"}),
        ("/users", {"name": "new", "role": "viewer", "region": OSTRAVA}),
        ("/users", {"name": "new", "role": "viewer", "region": ""}),
        ("/users", {"name": "new", "role": "viewer", "region": BRNO, "extension": "101"}),
        ("/users", {"name": "sso:new", "role": "viewer", "region": BRNO}),
        ("/users/edit", {"name": "boss", "role": "admin", "region": "all"}),
        ("/users/edit", {"name": "eva", "role": "admin", "region": "all"}),
        ("/users/edit", {"name": "eva", "role": "dispatcher", "region": BRNO, "extension": "1"}),
        ("/users/edit", {"name": "olga2", "role": "dispatcher", "region": BRNO}),
        ("/users/reset", {"name": "national"}),
        ("/users/reset", {"name": "olga2"}),
        ("/users/disable", {"name": "national"}),
        ("/users/disable", {"name": "boss"}),
    ]
    for path, fields in attempts:
        assert boss.post(path, **fields).status_code == 400, (path, fields)
    for row in ("boss;admin;all", "national;admin;116", "olga2;viewer;116", "new;viewer;132"):
        assert "line 2" in words(boss.upload("/users/import", f"name;role;region\n{row}")), row
    assert [vars(each) for each in rig.stored(Account)] == before
    assert not {"national", "olga2", "oncall"} & set(words(boss.get("/users")).split())


def test_new_rights_end_the_logins_and_two_admins_do_not_overwrite_each_other(rig):
    eva = add_account(rig, "eva")
    first, second = visiting(rig, "oncall"), visiting(rig, "brno-admin")
    forms = [form_of(each.get("/users?name=eva"), "/edit") for each in (first, second)]
    assert first.post("/users/edit", **forms[0] | {"role": "viewer"}).status_code == 200
    assert not has_login(eva)
    refused = second.post("/users/edit", **forms[1] | {"full_name": "Eva Malá"})
    assert "changed this user meanwhile" in words(refused)
    assert form_of(refused, "/edit")["full_name"] == ["Eva Malá"]
    assert listed(rig)["eva"]["role"] == "viewer"
    assert audited(rig, "change user") == [
        ("console (oncall)", "eva: role dispatcher → role viewer")
    ]


def test_a_supervisor_with_an_account_counts_as_one_at_the_desk(start):
    settings = with_desks(BRNO, escalation={"held": 1}, region={str(BRNO): {"max_sessions": 1}})
    rig = start("HZS", **settings)
    add_account(rig, "eva", "supervisor")
    jana, petr, eva = AtDesk(rig, "jana"), AtDesk(rig, "petr"), AtDesk(rig, "eva", password=SECRET)
    texts(rig)
    jana.take_next()
    texts(rig)
    eventually(lambda: "waits for room" in eva.listed)
    assert petr.ringing == []


def test_check_warns_of_a_user_without_a_role_and_of_a_weak_password(start):
    people = [
        {"name": "old", "password": SECRET},
        {"name": "weak", "password": "x", "role": "viewer"},
    ]
    lines = run(start("PCR", console={"user": people}), "check").output.splitlines()
    assert [line.split(None, 1)[1] for line in lines if " User " in line] == [
        "User old: has no role, and so is a national admin",
        "User weak: has a weak password: a password must have 12 to 1024 characters",
    ]
