"""One person's data: its export, its erasure, and holds."""

from io import BytesIO

from flask import Blueprint, abort, render_template, request, send_file
from flask.typing import ResponseReturnValue

from gateway.common.errors import Refusal
from gateway.pages.context import actor, deployment, field, run, see
from gateway.person import archive, requests

pages = Blueprint("person", __name__)


@pages.get("/person")
def show(problem: str | None = None, *, asks_to_erase: bool = False) -> str:
    return render_template(
        "person.html",
        holds=run(requests.holds),
        values=request.form,
        problem=problem,
        asks_to_erase=asks_to_erase,
    )


@pages.post("/person")
def act() -> ResponseReturnValue:
    action, about = field("action") or "export", (field("phone"), field("reason"))
    try:
        if action == "export":
            return _download(requests.export(deployment(), actor(), *about))
        if action == "erase":
            # The agreement names the number, which can still be changed after the question.
            if field("agreed") != field("phone"):
                return show(asks_to_erase=True)
            return see("person.show", erased=requests.erase(deployment(), actor(), *about))
        run({"hold": requests.hold, "unhold": requests.unhold}.get(action) or abort(400), *about)
    except Refusal as refusal:
        return show(refusal.description), 400
    return see("person.show")


def _download(export: requests.Export) -> ResponseReturnValue:
    content = BytesIO(archive.pack(export, deployment().config.agency))
    response = send_file(
        content, as_attachment=True, download_name=f"person-{export.made_at:%F}.zip"
    )
    response.headers["Cache-Control"] = "no-store"
    return response
