"""Keeps the templates: those that all regions share, and each region's own. Changes are audited."""

from gateway.centre import access, old_nodes
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid, region_of
from gateway.centre.sms import templates
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.store.tables import IncidentType, Template


class TemplateExists(Refusal):
    """Saving would replace a text that the actor has not seen, which nobody has agreed to."""

    def __init__(self, existing: Template, description: str) -> None:
        super().__init__(ErrorCode.INVALID_PARAMETER, description)
        self.existing = existing


def save_template(
    step: Step,
    actor: Actor,
    template: Template,
    *,
    edited: tuple[str, str] | None = None,
    seen: set[str] | None = None,
) -> None:
    """Stores a template. `edited` is the code and language that it had, if it is not new.

    With `seen`, it replaces only templates that still have one of those versions.
    """
    access.check_manages(actor, template.region)
    if problem := templates.problem_of(template):
        raise invalid(problem)
    if template.region is not None:
        region_of(template.region)
    if template.region is not None or not template.language:
        old_nodes.check_none_is_listed(step)
    step.lock("templates")
    key, detail = (template.code, template.language), f"{template.code} ({template.language})"
    before = step.find(Template, *edited) if edited else None
    _check_types(step, template, before)
    # A dispatch system names a template by its code alone, so a code has one owner.
    for twin in step.all(Template, Template.c.code == template.code):
        if twin.region != template.region and twin is not before:
            problem = tr("the code %(code)s is used for another region, or for all", code=twin.code)
            raise invalid(problem)
    for replaced in filter(None, [before, step.find(Template, *key)]):
        access.check_manages(actor, replaced.region)
        is_same = templates.version_of(replaced) == templates.version_of(template)
        if seen is not None and not is_same and templates.version_of(replaced) not in seen:
            raise TemplateExists(replaced, _why_not(replaced, is_edited=replaced is before))
    if before and key != edited:
        step.remove(before)
        detail += f", renamed from {before.code} ({before.language})"
    step.put(template)
    audit(step, actor.name, "save template", detail=detail)


def delete_template(step: Step, actor: Actor, code: str, language: str) -> None:
    access.require(actor, "manage")
    step.lock("templates")
    if template := step.find(Template, code, language):
        access.check_manages(actor, template.region)
        step.remove(template)
        audit(step, actor.name, "delete template", detail=f"{code} ({language})")


def _check_types(step: Step, template: Template, before: Template | None) -> None:
    """A type that has left the list may stay with a template that had it."""
    unknown = set(template.incident_types) - set(before.incident_types if before else ())
    for each in step.all(IncidentType) if unknown else ():
        unknown -= {each.type, each.label}
    if unknown:
        raise invalid(tr("%(name)s is not in the list of incident types", name=min(unknown)[:200]))


def _why_not(replaced: Template, *, is_edited: bool) -> str:
    if is_edited:
        return tr("somebody has changed this template meanwhile")
    values = {"code": replaced.code, "language": replaced.language or "–"}
    return tr("there is a template %(code)s (%(language)s) already", **values)
