"""What an administrator does for a sender who waits, from the command line or the console."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from uuid import UUID

from gateway.centre import outbox
from gateway.centre.api.base import check_owner, keeping_the_audit, locked_session
from gateway.centre.api.caller import Caller
from gateway.centre.conversations import stranded
from gateway.centre.conversations.stranded import Wait
from gateway.centre.handlers import desk
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid, limited
from gateway.centre.routing import moving, sessions
from gateway.centre.step import Deployment, Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.sms.text import xml_safe
from gateway.store.tables import InboundSms, Push, Session
from gateway.store.transaction import Condition, among


@dataclass(frozen=True)
class Supervisor:
    """Each action is audited, and raises Refusal if it cannot be done."""

    deployment: Deployment
    name: str
    region: int | None = None  # None: all regions

    def move(self, session_id: str, region: int) -> None:
        if region not in self.deployment.config.served_regions:
            raise invalid(tr("there is no destination for region %(region)s", region=region))
        with self._session(session_id, "move session", f"to region {region}") as (step, session):
            if region == session.region:
                raise invalid(tr("the session is in that region already"))
            moving.move(step, session, region)

    def release(self, session_id: str) -> None:
        """Open a held session although there is no room."""
        with self._session(session_id, "release session") as (step, session):
            if session.state != "held":
                raise invalid(tr("the session is not held"))
            sessions.open_session(step, session)

    def end(self, session_id: str) -> None:
        """What dispatch has not seen of it is still delivered."""
        with self._session(session_id, "end session") as (step, session):
            if session.state == "held":
                sessions.open_session(step, session)
            sessions.end(step, session, "supervisor")

    def dismiss_session(self, session_id: str, reason: str, seen: int | None = None) -> None:
        """The sender was helped some other way, so nothing that they have sent is offered again.

        `seen` is what `fragments_heard` gave when the person read the conversation.
        """
        with self._session(session_id, "dismiss session", reason_of(reason)) as (step, session):
            if seen is not None and seen != fragments_heard(step, session):
                raise invalid(tr("the sender has written again; look them up and read it first"))
            outbox.withdraw(step, "dismissed", *sessions.undelivered(session), Push.c.kind == "sms")
            for sms in step.state_of(session.phone).owed_sms(session):
                step.change(sms, owed=False)
            # Someone has taken the sender on, as by AcceptSession.
            step.change(session, accepted_at=session.accepted_at or step.now)
            _end_if_unseen(step, session)

    def dismiss_delivery(self, delivery_id: int, reason: str) -> None:
        """Of an SMS, that is all its fragments and versions."""
        detail, c = f"delivery {delivery_id}: {reason_of(reason)}", Push.c
        with self.deployment.step() as step:
            push = step.find(Push, delivery_id)
            if not push or self.region not in (None, push.region):
                raise invalid(tr("there is no delivery %(id)s", id=delivery_id))
            step.lock_phone(push.phone)
            same = [c.sms_id == push.sms_id] if push.kind == "sms" else [c.id == push.id]
            owed = c.phone == push.phone, c.kind == push.kind, among(c.state, ["pending", "failed"])
            if not outbox.withdraw(step, "dismissed", *owed, *same):
                raise invalid(
                    tr(
                        "delivery %(id)s is not owed: it is %(state)s",
                        id=delivery_id,
                        state=push.state,
                    )
                )
            audit(step, self.name, "dismiss delivery", phone=push.phone, detail=detail)
            session = step.find(Session, push.session_id) if push.session_id else None
            if session and not session.ended_at and push.kind == "sms":
                _end_if_unseen(step, session)

    @contextmanager
    def _session(
        self, session_id: str, action: str, detail: str = ""
    ) -> Iterator[tuple[Step, Session]]:
        with keeping_the_audit(self.deployment) as step:
            session = locked_session(step, session_id)
            detail = ": ".join(filter(None, [f"session {session.id}", detail]))
            audit(step, self.name, action, phone=session.phone, detail=detail)
            check_owner(Caller(self.name, self.region), session)
            if session.state == "ended":
                raise Refusal(ErrorCode.ENDED, tr("the session has ended"))
            if session.state == "locating":
                raise invalid(tr("the session has no region yet; try again in a few seconds"))
            yield step, session


def live_sessions(step: Step, limit: int, *where: Condition) -> list[tuple[Session, Wait | None]]:
    """The stranded first, then those that the watchdog has flagged, then the oldest."""
    waits: dict[UUID | None, Wait] = {
        wait.session_id: wait for wait in stranded.longest_waits(step, step.config)
    }
    c = Session.c
    order = ~among(c.id, filter(None, waits)), c.watchdog, c.position
    statement = (
        Session.table.select().where(c.ended_at.is_(None), *where).order_by(*order).limit(limit)
    )
    return [(session, waits.get(session.id)) for session in step.read(Session, statement)]


def fragments_heard(step: Step, session: Session) -> int:
    inbound = (sms for sms in sessions.messages_of(step, session) if isinstance(sms, InboundSms))
    return sum(sms.fragment_count - len(sms.missing) for sms in inbound)


def reason_of(text: str) -> str:
    if not text.strip():
        raise invalid(tr("the reason is empty"))
    return limited(tr("the reason"), xml_safe(text.strip()))


def _end_if_unseen(step: Step, session: Session) -> None:
    """No dispatcher would ever end it, and it would take up a place."""
    if conversation := desk.at_desk(step, session.phone, session.id):
        if not desk.ringing_since(step, conversation):
            return
        desk.close(step, conversation, "lost")
    c = Push.c
    its_sms = c.phone == session.phone, c.session_id == session.id, c.kind == "sms"
    alive = c.region == session.region, among(c.state, ["pending", "failed", "delivered"])
    owed = step.state_of(session.phone).owed_sms(session)
    if not (step.count(Push, *its_sms, *alive) or any(owed)):
        sessions.end(step, session, "handled")
