"""Changes what all regions share: the templates and the list of nodes. Each change is audited."""

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.centre.sms import templates
from gateway.centre.step import Step
from gateway.store.tables import Node, Template


def save_template(step: Step, actor: Actor, template: Template) -> None:
    access.require(actor, "administer")
    if problem := templates.problem_of(template):
        raise invalid(problem)
    step.put(template)
    audit(step, actor.name, "save template", detail=f"{template.code} ({template.language})")


def delete_template(step: Step, actor: Actor, code: str, language: str) -> None:
    access.require(actor, "administer")
    if step.delete_where(Template, Template.c.code == code, Template.c.language == language):
        audit(step, actor.name, "delete template", detail=f"{code} ({language})")


def forget_node(step: Step, actor: Actor, name: str, silent_after: float) -> None:
    """A node that died stays on the list until it is back, or someone says that it is gone."""
    access.require(actor, "administer")
    if step.delete_where(Node, Node.c.name == name, Node.c.seen_at < step.after(-silent_after)):
        audit(step, actor.name, "forget node", detail=name)
