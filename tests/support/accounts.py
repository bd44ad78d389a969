"""Scenes that the tests of accounts and settings share."""

from urllib.parse import urlsplit

from tests.support.console import Visitor, tree
from tests.support.desk import STAFF, user
from tests.support.rig import PASSWORD
from tests.support.sessions import BRNO, OSTRAVA
from tests.support.stranded import run

SECRET = "tři kočky na střeše"
ADMINS = [*STAFF, user("brno-admin", "admin", BRNO), user("ostrava-admin", "admin", OSTRAVA)]


def visiting(rig, name, password=PASSWORD, http=None):
    visitor = Visitor(http or rig.http())
    assert visitor.log_in(name, password).status_code == 200
    return visitor


def has_login(visitor):
    return visitor.get("/password").url.path == "/console/password"


def links_on(reply):
    """Returns the page's one-time links by name, as paths under /console."""
    rows = tree(reply).xpath("//*[@id='links']//tr")
    return {row.findtext("td/b"): under_console(row.findtext("td/code")) for row in rows}


def under_console(url):
    return urlsplit(url.strip()).path.removeprefix("/console")


def succeeding(rig, *arguments):
    result = run(rig, *arguments)
    assert result.exit_code == 0, result.output
    return result.stdout


def failing(rig, *arguments):
    result = run(rig, *arguments)
    assert (result.exit_code, type(result.exception)) == (1, SystemExit), result.output
    return result.output


def add_account(rig, name, role="dispatcher", region=BRNO):
    """Returns a visitor who has followed the new user's link, and chosen SECRET."""
    printed = succeeding(rig, "users", "add", name, "--role", role, "--region", region)
    visitor = Visitor(rig.http())
    visitor.post(under_console(printed.split("\t")[1]), password=SECRET)
    assert has_login(visitor)
    return visitor


def audited(rig, action):
    query = "SELECT actor, detail FROM audit_entry WHERE action = :action ORDER BY id"
    return [tuple(row) for row in rig.sql(query, action=action)]
