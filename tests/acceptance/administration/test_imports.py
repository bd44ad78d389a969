"""The three imports: users, disabilities and incident types."""

import json

import pytest

from gateway.store.tables import Account
from tests.support.accounts import ADMINS, failing, links_on, succeeding, visiting
from tests.support.console import Visitor, words
from tests.support.rig import Rig

CLEAN = """name,role,region,full_name,extension
eva.mala,dispatcher,116,"Malá, Eva",101
jiří,supervisor,19,Jiří Černý,
host,viewer,all,,
"""
USERS = [
    ("eva.mala", "dispatcher", 116, "Malá, Eva", "101"),
    ("host", "viewer", None, "", None),
    ("jiří", "supervisor", 19, "Jiří Černý", None),
]
CZECH = """Dispečeři 2027;;;;;
;;;;;
Klapka;Jméno;Poznámka;ROLE ;Kraj;Celé jméno
101,0;eva.mala;;Dispečer;Jihomoravský kraj;Malá, Eva
;;;;;
;jiří;nový;vedoucí;praha;Jiří  Černý
;host;;pozorovatel;ALL;
"""


@pytest.fixture(scope="module")
def shared_rig(postgres_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("imports")
    with Rig("HZS", postgres_url, folder, workers=0, console={"user": ADMINS}) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    shared_rig.sql("TRUNCATE account, disability, incident_type, template")
    return shared_rig


@pytest.fixture
def file(tmp_path):
    def file(text, encoding="utf-8"):
        (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return path

    return file


def stored(rig):
    return [(a.name, a.role, a.region, a.full_name, a.extension) for a in rig.stored(Account)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CZECH, "cp1250"),
        (CZECH, "utf-8-sig"),
        (CZECH.replace(";", "\t"), "utf-16"),
    ],
)
def test_users_as_spreadsheets_save_them(rig, file, text, encoding):
    printed = succeeding(rig, "users", "import", file(text.replace("\n", "\r\n"), encoding))
    assert [line.split("\t")[0] for line in printed.splitlines()] == ["eva.mala", "jiří", "host"]
    assert stored(rig) == USERS


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("new,dispatcher,,,", "the region must be"),
        ("new,dispatcher,Brno,,", "the region must be"),
        ("new,chief,116,,", "the role must be"),
        ("=1+1,viewer,116,,", "a name has"),
        (",viewer,116,,", "a name has"),
        ("HOST,viewer,116,,", "line 4 has the same name"),
        ("Jana,viewer,116,,", "Jana is in the configuration file"),
        ("new,viewer,116,,101", "eva.mala has the extension 101"),
        ("new,viewer,116,,1e3", "an extension has"),
        ("new,viewer,116,Malý, Jan,102", "it has more cells"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_imported(rig, file, row, problem):
    assert f"line 5: {problem}" in failing(rig, "users", "import", file(CLEAN + row))
    assert stored(rig) == []


def test_a_second_import_updates_and_keeps_the_links_that_are_out(rig):
    admin = visiting(rig, "oncall")
    link = links_on(admin.upload("/users/import", CLEAN))["host"]
    exchanged = "name;role;region;extension\nEva.Mala;supervisor;116;\njiří;supervisor;19;101\n"
    again = admin.upload("/users/import", exchanged + "host;viewer;all;")
    assert "Added: 0. Changed: 2. Unchanged: 1." in words(again)
    assert (links_on(again), Visitor(rig.http()).get(link).status_code) == ({}, 200)
    assert stored(rig)[0] == ("eva.mala", "supervisor", 116, "Malá, Eva", None)
    rig.sql("UPDATE account SET link_until = clock() WHERE name = 'host'")
    assert list(links_on(admin.upload("/users/import", CLEAN))) == ["host"]


def test_a_regional_admins_empty_extension_erases_none(rig):
    visiting(rig, "oncall").upload("/users/import", CLEAN)
    sheet = "name;role;region;extension\neva.mala;viewer;116;"
    assert "Changed: 1" in words(visiting(rig, "brno-admin").upload("/users/import", sheet))
    assert stored(rig)[0] == ("eva.mala", "viewer", 116, "Malá, Eva", "101")


def shown(rig, name):
    return [tuple(r.values()) for r in json.loads(succeeding(rig, "lists", "show", name, "--json"))]


def test_a_list_is_replaced_whole_or_not_at_all(rig, file):
    table = "Číselník\n\nNázev;Kód\nNeslyšící;1,0\nVozíčkář;02\n"
    succeeding(rig, "lists", "import", "disabilities", file(table, "cp1250"))
    for bad, problem in [
        ("code,name\n1,a\n1,b", "line 3: it repeats line 2"),
        ("code,name\n1,", "line 2: name must have"),
        ("code,name\n", "no rows"),
        ("kód,code,name\n1,2,a", "more than one column for code"),
        ("typ,podtyp\na,b", "no header with the columns code, name"),
    ]:
        assert problem in failing(rig, "lists", "import", "disabilities", file(bad))
    assert shown(rig, "disabilities") == [("1", "Neslyšící"), ("02", "Vozíčkář")]
    assert "Vozíčkář" in words(visiting(rig, "brno-admin").get("/lists"))


def test_an_import_names_the_templates_whose_type_it_takes_away(rig):
    admin = visiting(rig, "oncall")
    admin.upload("/lists", "typ;podtyp\nPožár;Byt\nPožár;Les\nNehoda;", list="incident-types")
    assert shown(rig, "incident-types") == [
        ("", "Požár", "Byt"),
        ("", "Požár", "Les"),
        ("", "Nehoda", ""),
    ]
    template = {"code": "les", "language": "cs", "text": "x", "order": "1"}
    assert "not in the list" in words(admin.post("/templates", **template, type="Povodeň"))
    admin.post("/templates", **template, type=["Požár / Les", "Nehoda"])
    page = admin.upload("/lists", "type\nPožár\nNehoda", list="incident-types")
    assert "no longer has: les." in words(page)
