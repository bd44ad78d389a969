"""Keeps the training numbers, and makes a training conversation real."""

import re
from collections.abc import Collection

from gateway.centre import access, old_nodes
from gateway.centre.access import Actor
from gateway.centre.actions import targets
from gateway.centre.conversations import training
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.centre.reading import timeline
from gateway.centre.step import Step
from gateway.common.language import tr
from gateway.sms.numbers import parse_phone_number
from gateway.store.tables import TrainingNumber

KEY = "training.numbers"
LASTS_HOURS = 12
MOST_NUMBERS = 100


def numbers_in(text: str) -> list[str]:
    """Splits a list that has commas or lines between its numbers, or is written as in TOML."""
    return [each for each in map(str.strip, re.split(r"[][,;\n'\"]", text)) if each]


def listed(step: Step, actor: Actor) -> list[TrainingNumber]:
    access.require(actor, "administer")
    c = TrainingNumber.c
    return step.all(TrainingNumber, c.lapses_at > step.now, order_by=c.phone)


def add(step: Step, actor: Actor, numbers: Collection[str]) -> None:
    """Lists the numbers. One that is listed keeps its time, so that a forgotten one does lapse."""
    step.lock("training")
    present = {each.phone for each in listed(step, actor)}
    new = sorted(set(map(_phone, numbers)) - present)
    if len(present) + len(new) > MOST_NUMBERS:
        raise invalid(tr("there may be at most %(limit)s training numbers", limit=MOST_NUMBERS))
    for phone in new:
        old_nodes.check_none_is_listed(step)
        lapses_at = step.after(LASTS_HOURS * 3600)
        step.put(TrainingNumber(phone=phone, lapses_at=lapses_at, actor=actor.name))
        audit(step, actor.name, "add training number", phone=phone)
    step.on_commit(step.overlay.expire)


def remove(step: Step, actor: Actor, phone: str) -> None:
    access.require(actor, "administer")
    _remove(step, actor, phone)


def replace(step: Step, actor: Actor, numbers: Collection[str]) -> None:
    step.lock("training")
    for phone in {each.phone for each in listed(step, actor)} - set(map(_phone, numbers)):
        _remove(step, actor, phone)
    add(step, actor, numbers)


def make_real(step: Step, actor: Actor, key: str) -> None:
    """Anybody who sees it going on may do so. Its number's next conversation is real too."""
    standing = timeline.standing_of(step, actor, key, is_live=True)
    if standing.is_cut_off:
        raise invalid(tr("you do not hold this conversation"))
    conversation = targets.locked(step, key)
    if conversation.is_training:
        targets.record(step, actor, conversation, "make real")
        training.make_real(step, conversation)
        _remove(step, actor, conversation.phone)


def _remove(step: Step, actor: Actor, phone: str) -> None:
    if step.delete_where(TrainingNumber, TrainingNumber.c.phone == phone):
        audit(step, actor.name, "remove training number", phone=phone)
    step.on_commit(step.overlay.expire)


def _phone(number: str) -> str:
    try:
        return parse_phone_number(number)
    except ValueError as error:
        problem = tr("the number %(problem)s", problem=error)
        raise invalid(f"{number[:32]}: {problem}") from None
