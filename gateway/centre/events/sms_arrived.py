"""Stores a fragment from an operator with its SMS, and starts what it causes."""

from typing import Any

from gateway.centre.journal import note
from gateway.centre.location import queries
from gateway.centre.phone_state import conversation_reads
from gateway.centre.routing import joining
from gateway.centre.sms import receipts
from gateway.centre.sms.fragments import Parts, fragments_of, parts_of
from gateway.centre.step import Step
from gateway.config import Config
from gateway.config.values import OperatorName
from gateway.geo.aml import is_aml
from gateway.sms.joining import join
from gateway.sms.messages import Fragment, Receipt
from gateway.store.queues import PENDING_PUSHES, UNFINISHED_QUERIES
from gateway.store.reads import Prefetch
from gateway.store.tables import InboundFragment, InboundSms, TakenMessage

# How long after an SMS is whole a fragment with the same bytes is still a repeat.
DUPLICATE_SECONDS = 30


def reads(config: Config) -> list[Prefetch[Any]]:
    asks = [UNFINISHED_QUERIES] if config.has_sources else []
    return [PENDING_PUSHES, *asks, *conversation_reads(config)]


def take_message(step: Step, operator: OperatorName, message: Fragment | Receipt) -> None:
    if isinstance(message, Fragment):
        receive(step, operator, message)
    else:
        receipts.receive(step, operator, message)


def receive(step: Step, operator: OperatorName, fragment: Fragment) -> None:
    if fragment.key and _is_taken(step, operator, fragment.key):
        return
    sms, earlier = _begun_sms(step, operator, fragment)
    sms = sms or _new_sms(step, operator, fragment)
    is_duplicate = fragment.number in earlier
    _store(step, sms, fragment, is_duplicate)
    if is_duplicate:
        return
    parts = {**earlier, fragment.number: fragment.content}
    _update(step, sms, parts)
    if sms.is_aml and not sms.missing:
        queries.read_aml(step, sms, _data(parts))
    elif sms.is_aml and not earlier:
        step.set_timer("join", sms.phone, sms.id, step.after(step.config.fragment_wait))
    # If the head of an AML message comes last, its tail has been taken for a text. That goes on.
    if not sms.is_aml or sms.subscription_id:
        joining.take(step, sms, fragment, earlier)


def stop_waiting_for_fragments(step: Step, sms: InboundSms) -> None:
    if sms.is_aml and sms.missing:
        queries.read_aml(step, sms, _data(parts_of(fragments_of(step, sms))))
    joining.forward(step, sms)


def _is_taken(step: Step, operator: OperatorName, key: str) -> bool:
    if taken := step.find(TakenMessage, key):
        # Only a commit that writes waits for a standby, which may not have the first one yet.
        step.change(taken, taken_at=step.now)
        note(step, "message_repeated", operator=operator)
    else:
        step.add(TakenMessage(digest=key, taken_at=step.now))
    return taken is not None


def _begun_sms(
    step: Step, operator: OperatorName, fragment: Fragment
) -> tuple[InboundSms | None, Parts]:
    """Returns the SMS that the fragment belongs to, if it has begun, and its fragments so far."""
    if fragment.count == 1:
        return None, {}
    c = InboundSms.c
    sms = step.first(
        InboundSms,
        c.phone == fragment.sender,
        c.operator == operator,
        c.receiver == fragment.receiver,
        c.reference == fragment.reference,
        c.fragment_count == fragment.count,
        order_by=c.position.desc(),
    )
    if sms is None or not _is_open_to(step, sms, fragment):
        return None, {}
    parts = parts_of(fragments_of(step, sms))
    # References are reused, so other bytes under a known number are another SMS.
    if parts.get(fragment.number, fragment.content) != fragment.content:
        return None, {}
    return sms, parts


def _is_open_to(step: Step, sms: InboundSms, fragment: Fragment) -> bool:
    if sms.completed_at:
        return step.age(sms.completed_at) <= DUPLICATE_SECONDS
    if step.age(sms.received_at) <= step.config.inbound.join_window:
        return True
    session = step.state_of(sms.phone).session
    return fragment.number in sms.missing and session is not None and session.id == sms.session_id


def _new_sms(step: Step, operator: OperatorName, fragment: Fragment) -> InboundSms:
    return step.add(
        InboundSms(
            operator=operator,
            phone=fragment.sender,
            receiver=fragment.receiver,
            reference=fragment.reference,
            fragment_count=fragment.count,
            sent_at=fragment.sent_at,
            received_at=step.now,
        )
    )


def _store(step: Step, sms: InboundSms, fragment: Fragment, is_duplicate: bool) -> None:
    step.add(
        InboundFragment(
            sms_id=sms.id,
            number=fragment.number,
            coding=fragment.content.coding.value,
            data=fragment.content.data,
            raw=fragment.raw,
            received_at=step.now,
            duplicate=is_duplicate,
            node=step.config.own_name,
            account=fragment.account,
        )
    )
    note(
        step,
        "fragment_repeated" if is_duplicate else "fragment_received",
        sms_id=sms.id,
        operator=sms.operator,
        fragment=f"{fragment.number}/{fragment.count}",
    )


def _update(step: Step, sms: InboundSms, parts: Parts) -> None:
    missing = [number for number in range(1, sms.fragment_count + 1) if number not in parts]
    step.change(
        sms,
        missing=missing,
        text=join(parts, sms.fragment_count, step.config.inbound.placeholder),
        is_aml=1 in parts and is_aml(parts[1].data),
        completed_at=None if missing else step.now,
    )


def _data(parts: Parts) -> bytes:
    return b"".join(parts[number].data for number in sorted(parts))
