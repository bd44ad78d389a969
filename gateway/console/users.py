"""The users: adding, importing, editing, resetting and disabling them."""

import hmac
import secrets
from collections.abc import Mapping
from urllib.parse import quote

from flask import Blueprint, g, render_template, request, url_for
from flask.typing import ResponseReturnValue

from gateway.accounts import keeping, users
from gateway.accounts.details import Details, details_of
from gateway.accounts.passwords import LINK_HOURS
from gateway.common.errors import Refusal, Unusable
from gateway.common.language import tr
from gateway.config.values import ROLES
from gateway.pages.context import (
    actor,
    deployment,
    field,
    looking,
    run,
    see,
    uploaded,
    whole_number,
)

pages = Blueprint("users", __name__)


@pages.get("/users")
def show() -> str:
    return _page()


@pages.post("/users")
def add() -> ResponseReturnValue:
    try:
        return _page(links=run(keeping.add, _details(is_new=True), _seed()))
    except Refusal as refusal:
        return _page(problem=refusal.description, values=request.form), 400


@pages.post("/users/edit")
def edit() -> ResponseReturnValue:
    try:
        run(keeping.edit, _details(is_new=False), whole_number("version") or 0)
    except Refusal as refusal:
        return _page(problem=refusal.description, values=request.form, name=field("name")), 400
    return see("users.show")


@pages.post("/users/import")
def import_file() -> ResponseReturnValue:
    try:
        imported = run(keeping.import_table, uploaded("file"), _seed())
    except Unusable as error:
        return _page(file_problem=tr("nothing was imported; the file: %(cause)s", cause=error)), 400
    except Refusal as refusal:
        return _page(file_problem=refusal.description), 400
    return _page(links=imported.links, imported=imported)


@pages.post("/users/reset")
def reset() -> str:
    return _page(links=run(keeping.reset, field("name"), _seed()))


@pages.post("/users/disable")
def disable() -> ResponseReturnValue:
    run(keeping.set_disabled, field("name"), True)
    return see("users.show")


@pages.post("/users/enable")
def enable() -> ResponseReturnValue:
    run(keeping.set_disabled, field("name"), False)
    return see("users.show")


def _page(
    *,
    links: Mapping[str, str] | None = None,
    imported: keeping.Imported | None = None,
    values: Mapping[str, str] | None = None,
    name: str | None = None,
    problem: str | None = None,
    file_problem: str | None = None,
) -> str:
    with looking() as step:
        listed = users.listed(step, actor())
    name = name or request.args.get("name")
    edited = next((each for each in listed if each.name == name and each.source != "file"), None)
    addresses = {
        name: url_for("doors.welcome", link=link, _external=True)
        for name, link in (links or {}).items()
    }
    # No name holds a separator or begins like a formula.
    table = "\ufeffname;link\r\n" + "".join(f"{name};{url}\r\n" for name, url in addresses.items())
    return render_template(
        "users.html",
        users=listed,
        edited=edited,
        values=values or (_as_form(edited) if edited else {"role": "dispatcher"}),
        roles=ROLES,
        links=addresses,
        links_file=f"data:text/csv;charset=utf-8,{quote(table)}",
        link_hours=LINK_HOURS,
        imported=imported,
        problem=problem,
        file_problem=file_problem,
        nonce=secrets.token_hex(16),
    )


def _as_form(user: users.Listed) -> dict[str, str]:
    return {
        "name": user.name,
        "full_name": user.full_name,
        "role": user.role,
        "region": str(user.region or "all"),
        "extension": user.extension or "",
    }


def _details(*, is_new: bool) -> Details:
    cells = {"name": "", "role": "", "region": ""} | request.form.to_dict()
    return details_of(deployment().config, cells, is_new=is_new)


def _seed() -> str:
    """A form that is sent twice, as by a double click, shows the same links again."""
    nonce = field("nonce") or secrets.token_hex(16)
    return hmac.new(g.token.encode(), f"links {nonce}".encode(), "sha256").hexdigest()
