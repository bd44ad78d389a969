"""The agency's lists of disabilities and of incident types, which only an import changes."""

from flask import Blueprint, abort, render_template
from flask.typing import ResponseReturnValue

from gateway.centre.actions.code_lists import LIST_NAMES, Imported, import_list
from gateway.centre.reading import lists
from gateway.common.errors import Unusable
from gateway.common.language import tr
from gateway.pages.context import actor, field, looking, run, uploaded

pages = Blueprint("code_lists", __name__)


@pages.get("/lists")
def show(imported: Imported | None = None, problem: str | None = None) -> str:
    with looking() as step:
        disabilities, types = lists.disabilities(step, actor()), lists.incident_types(step, actor())
    return render_template(
        "code_lists.html",
        disabilities=disabilities,
        types=types,
        imported=imported,
        problem=problem,
    )


@pages.post("/lists")
def import_file() -> ResponseReturnValue:
    name = next((each for each in LIST_NAMES if each == field("list")), None) or abort(400)
    try:
        return show(run(import_list, name, uploaded("file")))
    except Unusable as error:
        return show(problem=tr("nothing was imported; the file: %(cause)s", cause=error)), 400
