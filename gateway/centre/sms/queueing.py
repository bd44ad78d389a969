"""Queues an SMS for a phone: by its own operator first, then by the backup routes."""

from typing import Literal

from gateway.centre import outbox
from gateway.centre.conversations import returns
from gateway.centre.journal import note, raise_event
from gateway.centre.step import Deployment, Step
from gateway.config import Config
from gateway.config.sections import BackupRoute, OperatorSettings
from gateway.config.values import OperatorName
from gateway.sms.diacritics import strip_diacritics
from gateway.sms.splitting import split
from gateway.store.tables import DeskStay, OutboundSms, Session, Submission

# What `automatic` holds for a test of one operator, which no backup route may pass for it.
TEST_SMS = "probe"
_IS_OPEN = DeskStay.c.ended_at.is_(None)


def default_sender(config: Config, texted: str | None) -> str:
    return texted if texted and texted in config.senders else config.agency.numbers[0]


def send(step: Step, sms: OutboundSms) -> None:
    step.add(sms)
    note(step, "sms_queued", sms_id=sms.id, session_id=sms.session_id, client=sms.client)
    # A test SMS is there to try its own operator's link.
    is_test = sms.automatic == TEST_SMS
    first = sms.operator if is_test else routes_of(step.config, sms.operator)[0].operator
    _submit_by(step, sms, 0, first)


def as_sent(setting: Step | Deployment, text: str) -> str:
    strips = setting.config.outbound.strip_diacritics
    return strip_diacritics(text, setting.diacritics) if strips else text


def routes_of(config: Config, operator: OperatorName) -> list[BackupRoute]:
    settings = config.operators.get(operator, OperatorSettings())
    first = settings.first_route or operator
    return [BackupRoute(operator=first, receipt_timeout=settings.receipt_timeout), *settings.backup]


def try_next_route(step: Step, sms: OutboundSms, given_up: Submission, cause: str) -> bool:
    """Hands the SMS to its next route. Returns whether a later route has it, or had it already."""
    routes = routes_of(step.config, sms.operator)
    route = given_up.route + 1
    if route >= len(routes) or sms.automatic == TEST_SMS:
        return False
    if not step.count(Submission, Submission.c.sms_id == sms.id, Submission.c.route == route):
        operator = routes[route].operator
        detail = f"{given_up.operator}: {cause}; sending again by {operator}"
        raise_event(step, "backup_route", detail, sms_id=sms.id, session_id=sms.session_id)
        _submit_by(step, sms, route, operator)
    return True


def give_up(
    step: Step, sms: OutboundSms, state: Literal["failed", "undelivered"], cause: str
) -> None:
    """Marks an SMS that will not reach the phone, and so is no answer."""
    is_news = sms.state != state
    step.change(sms, state=state, error=cause)
    if is_news:
        returns.note_lost_reply(step, sms)
    session = step.find(Session, sms.session_id) if sms.session_id and not sms.automatic else None
    if is_news and session and session.state == "open":
        step.set_timer("watchdog", sms.phone, session.id, step.now)
        # Its status goes to the region that wrote it, and the session has moved on since.
        is_at_desk = step.count(DeskStay, DeskStay.c.part_of == sms.conversation_id, _IS_OPEN)
        if sms.client_region not in (None, session.region) and not is_at_desk:
            outbox.push_earlier_reply(step, session, sms)


def _submit_by(step: Step, sms: OutboundSms, route: int, operator: OperatorName) -> None:
    if not sms.automatic:
        # Automatic replies to this phone go first, to keep the order, so they become urgent too.
        c = Submission.c
        ahead = c.phone == sms.phone, c.state == "pending", ~c.urgent
        step.change_where(Submission, *ahead, urgent=True)
    settings, text = step.config.outbound, as_sent(step, sms.text)
    submission = step.add(
        Submission(
            sms_id=sms.id,
            route=route,
            operator=operator,
            phone=sms.phone,
            sender=sms.sender,
            text=text,
            urgent=not sms.automatic,
            fragment_count=len(split(text, 0)),
            created_at=step.now,
            due_at=step.now,
        )
    )
    step.set_timer("submit", sms.phone, submission.id, step.after(settings.submit_timeout))
