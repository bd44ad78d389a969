"""Every route, SOAP operation and command, against every role.

The table says who is let in. That a regional actor then gets nothing of another region is the
subject of desk/test_rights.py, security/test_regions.py and conversations/walk.py.
"""

import inspect
import re
from dataclasses import replace
from datetime import timedelta
from uuid import uuid4

import pytest

import gateway.web.app
from gateway.centre.access import Actor
from gateway.cli import main, options
from gateway.common.agencies import AGENCIES
from gateway.common.errors import ErrorCode
from gateway.console import create_console
from gateway.contracts.model import NEWEST_REVISION
from gateway.contracts.ours import gateway_contract
from gateway.sources import Sources
from gateway.web import access
from tests.promises.surface import commands
from tests.support.console import Visitor, tree
from tests.support.desk import user, with_desks
from tests.support.rig import Rig
from tests.support.sessions import BRNO, OSTRAVA, open_session
from tests.support.stranded import run

PEOPLE = {
    "viewer": user("viewer", "viewer"),
    "dispatcher": user("dispatcher", "dispatcher", BRNO),
    "supervisor": user("supervisor", "supervisor", BRNO),
    "regional admin": user("regional-admin", "admin", BRNO),
    "admin": user("admin", "admin"),
}
ACTORS = {
    **{
        role: Actor(role, each.get("region"), role=each["role"], login=each["name"])
        for role, each in PEOPLE.items()
    },
    "client": Actor("brno", BRNO),
    "command line": Actor("command line", role="command line"),
}

ADMIN = {"admin"}
ADMINS = {"regional admin", "admin"}
SUPERVISORS = {"supervisor", "regional admin", "admin"}
AT_DESK = {"dispatcher", *SUPERVISORS}
OBSERVERS = {"viewer", *SUPERVISORS}
LOGGED_IN = {*PEOPLE}
ANYONE = {"nobody", "client", *PEOPLE}
CLIENT = {"client"}
IN_CHARGE = {"command line", *SUPERVISORS}
KEEPERS = {"command line", *ADMINS}
NATIONAL_KEEPERS = {"command line", *ADMIN}
# These run for whoever can read the configuration, or need none. They ask for no role.
BY_THE_FILE = {*ACTORS}

ROUTES = {
    "GET /healthz": ANYONE,
    "GET /readyz": ANYONE,
    "GET /metrics": ANYONE,
    "GET /console/static/<path:filename>": ANYONE,
    "GET /console/static/desk/<path:filename>": ANYONE,
    "GET /desk/leaflet/<any('leaflet.js', 'leaflet.css'):name>": ANYONE,
    "GET /console/login": ANYONE,
    "POST /console/login": ANYONE,
    "POST /console/logout": LOGGED_IN,
    "GET /console/": OBSERVERS,
    "GET /console/statistics": OBSERVERS,
    "POST /console/statistics": OBSERVERS,
    "GET /console/availability": OBSERVERS,
    "POST /console/check": SUPERVISORS,
    "POST /console/acknowledge": SUPERVISORS,
    "GET /console/person": ADMIN,
    "POST /console/person": ADMIN,
    "POST /console/nodes/forget": ADMIN,
    "GET /console/welcome/<link>": ANYONE,
    "POST /console/welcome/<link>": ANYONE,
    "GET /console/sign-on": ANYONE,
    "GET /console/signed-on": ANYONE,
    "GET /console/password": LOGGED_IN,
    "POST /console/password": LOGGED_IN,
    "GET /console/users": ADMINS,
    "POST /console/users": ADMINS,
    "POST /console/users/edit": ADMINS,
    "POST /console/users/import": ADMINS,
    "POST /console/users/reset": ADMINS,
    "POST /console/users/disable": ADMINS,
    "POST /console/users/enable": ADMINS,
    "GET /console/settings": ADMINS,
    "POST /console/settings": ADMINS,
    "POST /console/settings/undo": ADMINS,
    "GET /console/training": ADMIN,
    "POST /console/training": ADMIN,
    "POST /console/training/remove": ADMIN,
    "GET /console/lists": ADMINS,
    "POST /console/lists": ADMIN,
    "GET /console/templates": ADMINS,
    "POST /console/templates": ADMINS,
    "POST /console/templates/delete": ADMINS,
    "GET /console/lookup": SUPERVISORS,
    "POST /console/lookup": SUPERVISORS,
    "GET /console/conversations": SUPERVISORS,
    "POST /console/conversations": SUPERVISORS,
    "GET /console/deliveries": SUPERVISORS,
    "POST /console/deliveries/retry": SUPERVISORS,
    "POST /console/deliveries/dismiss": SUPERVISORS,
    "GET /console/set-aside": SUPERVISORS,
    "POST /console/set-aside": SUPERVISORS,
    "POST /console/set-aside/retry": SUPERVISORS,
    "POST /console/set-aside/dismiss": SUPERVISORS,
    "GET /console/sessions": SUPERVISORS,
    "POST /console/sessions/move": SUPERVISORS,
    "POST /console/sessions/release": SUPERVISORS,
    "POST /console/sessions/end": SUPERVISORS,
    "POST /console/sessions/dismiss": SUPERVISORS,
    "GET /console/blacklist": SUPERVISORS,
    "POST /console/blacklist": SUPERVISORS,
    "POST /console/blacklist/remove": SUPERVISORS,
    "GET /desk/": AT_DESK,
    "GET /desk/timeline/<key>": AT_DESK,
    "POST /desk/timeline/<key>": AT_DESK,
    "GET /desk/take/<key>": AT_DESK,
    "GET /desk/outlines": AT_DESK,
    "POST /desk/poll": AT_DESK,
    "POST /desk/choices": AT_DESK,
    "POST /desk/state": AT_DESK,
    "POST /desk/take": AT_DESK,
    "POST /desk/release": SUPERVISORS,
    "POST /desk/first": SUPERVISORS,
    "POST /desk/assign": SUPERVISORS,
    "POST /desk/flood": SUPERVISORS,
    "POST /desk/offenders": AT_DESK,
    "POST /desk/field": AT_DESK,
    "POST /desk/whereabouts": AT_DESK,
    "POST /desk/find": AT_DESK,
    "POST /desk/labels": AT_DESK,
    "POST /desk/begin": AT_DESK,
    "POST /desk/real": AT_DESK,
    "POST /desk/draft": AT_DESK,
    "POST /desk/send": AT_DESK,
    "POST /desk/record": AT_DESK,
    "POST /desk/locate": AT_DESK,
    "POST /desk/hand": AT_DESK,
    "POST /desk/end": AT_DESK,
    "POST /desk/incident": AT_DESK,
    "POST /desk/pass": AT_DESK,
    "POST /desk/cancel": AT_DESK,
    "POST /desk/join": AT_DESK,
    "POST /desk/leave": AT_DESK,
    "POST /desk/untaken": AT_DESK,
    "POST /desk/told": AT_DESK,
}
# Only a client can log in to SOAP. The other roles are those of the same action at other doors.
OPERATIONS = {
    "SendSms": CLIENT,
    "SendTemplate": CLIENT,
    "LocalizationRequest": CLIENT,
    "getLocalization": CLIENT | AT_DESK,
    "getAml": CLIENT,
    "AcceptSession": CLIENT,
    "MoveSession": CLIENT | IN_CHARGE,
    "EndSession": CLIENT | IN_CHARGE,
    "AddToBlacklist": CLIENT | SUPERVISORS,
    "RemoveFromBlacklist": CLIENT | SUPERVISORS,
    "getBlacklist": CLIENT | SUPERVISORS,
    "getTemplates": CLIENT,
    "SetActiveDispatchers": CLIENT,
    "AnnounceCall": CLIENT,
    "getSessions": CLIENT,
    "getConversation": CLIENT,
    "getSearchArea": CLIENT,
    "SetIncident": CLIENT,
    "EndCall": CLIENT,
    "SetDispatcherState": CLIENT,
}
# A command runs as the command line. Here too, the other roles are those at other doors.
COMMANDS = {
    "sessions list": IN_CHARGE,
    "sessions move {session} --region 116": IN_CHARGE | CLIENT,
    "sessions end {session}": IN_CHARGE | CLIENT,
    "sessions release {session}": IN_CHARGE,
    "sessions dismiss {session} --reason x": IN_CHARGE,
    "deliveries list": IN_CHARGE,
    "deliveries show 1": IN_CHARGE,
    "deliveries retry --all": IN_CHARGE,
    "deliveries dismiss 1 --reason x": IN_CHARGE,
    "set-aside list": IN_CHARGE,
    "set-aside read 1": IN_CHARGE,
    "set-aside retry 1": IN_CHARGE,
    "set-aside dismiss 1 --reason x": IN_CHARGE,
    "stats --from 2026-01-01 --to 2026-01-01 --out {out}": OBSERVERS | {"command line"},
    "audit --from 2026-01-01 --to 2026-01-01 --out {out}": BY_THE_FILE,
    "addresses load --points {out}": BY_THE_FILE,
    "addresses find x": BY_THE_FILE,
    "addresses near 50,15": BY_THE_FILE,
    "users list": KEEPERS,
    "users add x --role viewer --region 116": KEEPERS,
    "users reset x": KEEPERS,
    "users disable x": KEEPERS,
    "users enable x": KEEPERS,
    "users import {empty}": KEEPERS,
    "settings list": KEEPERS,
    "settings set watchdog.sender_silent 200": NATIONAL_KEEPERS,
    "settings set region.116.sounds.ring siren": KEEPERS,
    "settings set region.132.sounds.ring siren": NATIONAL_KEEPERS,
    "settings set region.116.fallback 132": NATIONAL_KEEPERS,
    "settings set training.numbers 601999999": NATIONAL_KEEPERS,
    "settings reset watchdog.sender_silent": NATIONAL_KEEPERS,
    "lists show disabilities": KEEPERS,
    "lists import disabilities {empty}": NATIONAL_KEEPERS,
    "person export --phone 601999998 --reason x --out {out}": NATIONAL_KEEPERS,
    "person erase --phone 601999998 --reason x": NATIONAL_KEEPERS,
    "person hold --phone 601999998 --reason x": NATIONAL_KEEPERS,
    "person unhold --phone 601999998 --reason x": NATIONAL_KEEPERS,
    "person holds": NATIONAL_KEEPERS,
    "notify test": BY_THE_FILE,
    "status": BY_THE_FILE,
    "migrate": BY_THE_FILE,
}
# These start programs or work on files, and touch no conversation.
WITHOUT_AN_ACTOR = "demo init sandbox serve check boundaries conformance wsdl isup hash-password"

NOT_ALLOWED = re.compile("role does not allow|you do not hold this")


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    settings = with_desks() | {"console": {"user": list(PEOPLE.values())}}
    settings["revision"] = NEWEST_REVISION
    with Rig("HZS", postgres_url, tmp_path_factory.mktemp("table"), **settings) as rig:
        yield rig


def test_the_table_has_every_door(rig):
    rules = create_console(rig.deployment, Sources(rig.config)).url_map.iter_rules()
    routes = {f"{m} {rule.rule}" for rule in rules for m in rule.methods - {"HEAD", "OPTIONS"}}
    outside_flask = re.findall(r'case "(/\w+)"', inspect.getsource(gateway.web.app))
    assert routes | {f"GET {path}" for path in outside_flask} == set(ROUTES)
    contracts = (gateway_contract(each, NEWEST_REVISION) for each in AGENCIES.values())
    assert {each.name for contract in contracts for each in contract.operations} == set(OPERATIONS)
    lines = (line.removeprefix("command ") for line in commands(main, "") if "command" in line[:7])
    names = {name.strip() for name in lines}
    leaves = {name for name in names if name and not any(n.startswith(f"{name} ") for n in names)}
    in_table = {re.match("[a-z-]+( [a-z]+)?", line)[0] for line in COMMANDS}
    assert leaves == in_table | set(WITHOUT_AN_ACTOR.split())


@pytest.mark.parametrize("role", sorted(ANYONE))
def test_routes(rig, role):
    visitor = Visitor(rig.http())
    if role != "nobody":
        visitor.log_in(PEOPLE[role]["name"] if role in PEOPLE else "brno")
    token = tree(visitor.get("/login")).xpath("string(//input[@name='token']/@value)")

    fields = {"token": token, "id": uuid4(), "state": "ready"} | PEOPLE["admin"]

    def is_let_in(route):
        method, path = re.sub("<.*>", "leaflet.js", route).split()
        had_login = "Log out" in visitor.get("/login").text if "logout" in path else None
        reply = visitor.http.request(method, path, data=fields)
        assert reply.status_code < 500, route
        if had_login is not None:
            return had_login and "Log out" not in visitor.get("/login").text
        goes_to = reply.headers.get("Location", "")
        is_sent_away = "/login" not in path and re.match(r"/console/login|/desk/$", goes_to)
        is_refused = reply.status_code in (401, 403) or NOT_ALLOWED.search(reply.text)
        return not (is_sent_away or is_refused)

    last = ["POST /console/logout", "POST /console/login"]
    let_in = set(filter(is_let_in, [*(each for each in ROUTES if each not in last), *last]))
    assert let_in == {route for route, roles in ROUTES.items() if role in roles}


@pytest.mark.parametrize("operation", OPERATIONS)
def test_operations(rig, monkeypatch, operation):
    talk, now = open_session(rig), rig.now()
    values = {
        "phoneNumber": talk.phone, "sessionId": talk.id, "smsId": "1", "text": "x", "code": "x",
        "dtFrom": now, "dtTo": now + timedelta(minutes=1), "requesterName": "x", "typDat": 1,
        "kodKraj": BRNO, "level": 1, "dispatcher": "x", "count": 9, "whatHappened": "x",
        "onCall": True,
    }  # fmt: skip
    operations = gateway_contract(AGENCIES["HZS"], NEWEST_REVISION).operations
    [fields] = (each.request.fields for each in operations if each.name == operation)

    def is_let_in(actor):
        monkeypatch.setattr(access, "identify", lambda *_: actor)
        code = rig.code(operation, **{name: values[name] for name in fields if name in values})
        return code != ErrorCode.NOT_YOURS

    if "sessionId" in fields:
        assert not is_let_in(replace(ACTORS["client"], region=OSTRAVA))
    assert {role for role, actor in ACTORS.items() if is_let_in(actor)} == OPERATIONS[operation]


def test_a_persons_login_does_not_open_soap(rig):
    logins = [None, *((each["name"], each["password"]) for each in PEOPLE.values())]
    assert {rig.http().post("/soap", auth=login).status_code for login in logins} == {401}


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(rig, monkeypatch, tmp_path, command):
    (empty := tmp_path / "empty.csv").touch()
    session = open_session(rig).id
    arguments = command.format(session=session, out=tmp_path / "out.csv", empty=empty).split()

    def is_let_in(actor):
        monkeypatch.setattr(options, "Actor", lambda *_, **__: actor)
        result = run(rig, *arguments)
        assert isinstance(result.exception, SystemExit | None), result.exception
        assert result.exit_code != 2 or NOT_ALLOWED.search(result.output), result.output
        return not NOT_ALLOWED.search(result.output)

    assert {role for role, actor in ACTORS.items() if is_let_in(actor)} == COMMANDS[command]
