"""The templates: prepared texts that dispatchers send."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict

from gateway.centre import access
from gateway.centre.actions.templates import TemplateExists, delete_template, save_template
from gateway.centre.reading import lists
from gateway.centre.sms import templates
from gateway.common.errors import Refusal
from gateway.pages.context import actor, field, looking, run, see, whole_number
from gateway.store.tables import Template

pages = Blueprint("texts", __name__)

_BLANK = MultiDict({"language": templates.DEFAULT_LANGUAGE, "order": "0"})


@pages.get("/templates")
def show(problem: str | None = None, existing: Template | None = None) -> str:
    with looking() as step:
        stored, types = lists.templates(step, actor()), lists.incident_types(step, actor())
    key = request.args.get("code"), request.args.get("language")
    edited = next((each for each in stored if (each.code, each.language) == key), None)
    values = request.form or (_as_form(edited) if edited else _BLANK)
    labels = [label for each in types for label in (each.type, each.label)]
    return render_template(
        "texts.html",
        templates=[(each, access.may_manage(actor(), each.region)) for each in stored],
        types=list(dict.fromkeys([*labels, *values.getlist("type")])),
        values=values,
        problem=problem,
        existing=existing,
        existing_version=existing and templates.version_of(existing),
    )


@pages.post("/templates")
def save() -> ResponseReturnValue:
    order, kinds = whole_number("order"), _lines("event_kind")
    template = Template(
        code=field("code"),
        language=field("language").lower(),
        # Not `field`, which would hide a control character. Browsers send line ends as CR LF.
        text=request.form.get("text", "").replace("\r\n", "\n").strip(),
        sort_order=-1 if order is None else order,
        classifications=_lines("classifications"),
        event_kind=next(iter(kinds), None),
        further_kinds=kinds[1:],
        incident_types=request.form.getlist("type"),
        region=whole_number("region") or actor().region,
    )
    edited = (field("old_code"), field("old_language")) if field("old_code") else None
    # The agreement names the text that it is for, which may change again after the question.
    seen = {field("version"), field("replace")}
    try:
        run(save_template, template, edited=edited, seen=seen)
    except TemplateExists as refusal:
        return show(refusal.description, refusal.existing), 409
    except Refusal as refusal:
        return show(refusal.description), 400
    return see("texts.show")


@pages.post("/templates/delete")
def delete() -> ResponseReturnValue:
    run(delete_template, field("code"), field("language"))
    return see("texts.show")


def _lines(name: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, field(name).splitlines()))))


def _as_form(template: Template) -> MultiDict[str, str]:
    form = MultiDict(
        {
            "old_code": template.code,
            "old_language": template.language,
            "version": templates.version_of(template),
            "code": template.code,
            "language": template.language,
            "text": template.text,
            "order": str(template.sort_order),
            "classifications": "\n".join(template.classifications),
            "event_kind": "\n".join(template.kinds),
            "region": str(template.region or ""),
        }
    )
    form.setlist("type", template.incident_types)
    return form
