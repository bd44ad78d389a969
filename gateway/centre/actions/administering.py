"""Changes what all regions share: nodes and probes. Each change is audited."""

from gateway.centre import access, peers
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.step import Step
from gateway.store.tables import Node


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
