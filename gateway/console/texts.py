"""The templates: prepared texts that dispatchers send."""

from collections.abc import Mapping

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from gateway.centre.actions import administering
from gateway.centre.reading import lists
from gateway.centre.sms import templates
from gateway.common.errors import Refusal
from gateway.pages.context import actor, field, looking, run, see, whole_number
from gateway.store.tables import Template

pages = Blueprint("texts", __name__)

_BLANK = {"language": templates.DEFAULT_LANGUAGE, "order": "0"}


@pages.get("/templates")
def show(problem: str | None = None, existing: Template | None = None) -> str:
    with looking() as step:
        stored = lists.templates(step, actor())
    key = request.args.get("code"), request.args.get("language")
    edited = next((each for each in stored if (each.code, each.language) == key), None)
    values = request.form or (_as_form(edited) if edited else _BLANK)
    return render_template(
        "texts.html", templates=stored, values=values, problem=problem, existing=existing
    )


@pages.post("/templates")
def save() -> ResponseReturnValue:
    order = whole_number("order")
    template = Template(
        code=field("code"),
        language=field("language").lower(),
        # Not `field`, which would hide a control character. Browsers send line ends as CR LF.
        text=request.form.get("text", "").replace("\r\n", "\n").strip(),
        sort_order=-1 if order is None else order,
        classifications=list(filter(None, map(str.strip, field("classifications").splitlines()))),
        event_kind=field("event_kind") or None,
    )
    edited = (field("old_code"), field("old_language")) if field("old_code") else None
    # The agreement names what it is for, since the code can still be changed after the question.
    may_replace = field("replace") == f"{template.code} {template.language}"
    try:
        run(administering.save_template, template, edited=edited, may_replace=may_replace)
    except administering.TemplateExists as refusal:
        return show(refusal.description, refusal.existing), 409
    except Refusal as refusal:
        return show(refusal.description), 400
    return see("texts.show")


@pages.post("/templates/delete")
def delete() -> ResponseReturnValue:
    run(administering.delete_template, field("code"), field("language"))
    return see("texts.show")


def _as_form(template: Template) -> Mapping[str, str]:
    return {
        "old_code": template.code,
        "old_language": template.language,
        "code": template.code,
        "language": template.language,
        "text": template.text,
        "order": str(template.sort_order),
        "classifications": "\n".join(template.classifications),
        "event_kind": template.event_kind or "",
    }
