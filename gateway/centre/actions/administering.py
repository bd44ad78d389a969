"""Changes what all regions share: templates, nodes and probes. Each change is audited."""

from gateway.centre import access, peers
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.centre.sms import templates
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.store.tables import Node, Template


class TemplateExists(Refusal):
    """Saving would replace another template, which nobody has agreed to."""

    def __init__(self, existing: Template) -> None:
        description = tr(
            "there is a template %(code)s (%(language)s) already",
            code=existing.code,
            language=existing.language,
        )
        super().__init__(ErrorCode.INVALID_PARAMETER, description)
        self.existing = existing


def save_template(
    step: Step,
    actor: Actor,
    template: Template,
    *,
    edited: tuple[str, str] | None = None,
    may_replace: bool = True,
) -> None:
    """Stores a template. `edited` is the code and language that it had, if it is not new."""
    access.require(actor, "administer")
    if problem := templates.problem_of(template):
        raise invalid(problem)
    step.lock("templates")
    key, detail = (template.code, template.language), f"{template.code} ({template.language})"
    if key != edited:
        if not may_replace and (existing := step.find(Template, *key)):
            raise TemplateExists(existing)
        if edited and (renamed := step.find(Template, *edited)):
            step.remove(renamed)
            detail += f", renamed from {renamed.code} ({renamed.language})"
    step.put(template)
    audit(step, actor.name, "save template", detail=detail)


def delete_template(step: Step, actor: Actor, code: str, language: str) -> None:
    access.require(actor, "administer")
    if step.delete_where(Template, Template.c.code == code, Template.c.language == language):
        audit(step, actor.name, "delete template", detail=f"{code} ({language})")


def forget_node(step: Step, actor: Actor, name: str, silent_after: float) -> None:
    """A node that died stays on the list until it is back, or someone says that it is gone."""
    access.require(actor, "administer")
    if step.delete_where(Node, Node.c.name == name, Node.c.seen_at < step.after(-silent_after)):
        audit(step, actor.name, "forget node", detail=name)


def check_peers(step: Step, actor: Actor) -> None:
    """Has a worker try dispatch and the location sources now, so that a mended one shows."""
    access.require(actor, "supervise")
    peers.ask_for_check(step)
    audit(step, actor.name, "check peers")
