"""Brings an inbound SMS into its sender's session, which it starts if there is none."""

from uuid import uuid4

from gateway.centre.journal import note, raise_event, tally
from gateway.centre.location import queries, subscriptions
from gateway.centre.routing import router, screening, sessions
from gateway.centre.sms import automatic_replies
from gateway.centre.step import Step
from gateway.store.tables import InboundSms, Session, Subscription


def take(step: Step, sms: InboundSms, *, is_new: bool) -> None:
    """Call for each fragment that adds to the SMS."""
    if is_new:
        session = _join_session(step, sms)
        region = session.region if session else None
        tally(step, "received", sms.operator, region, sms.session_id)
    else:
        session = _continue_sms(step, sms)
    if session and session.state == "locating":
        router.route(step, session)
    elif session:
        sessions.forward(step, session)


def forward(step: Step, sms: InboundSms) -> None:
    if sms.session_id:
        sessions.forward(step, step.get(Session, sms.session_id))


def _join_session(step: Step, sms: InboundSms) -> Session | None:
    screening.check_blacklist(step, sms)
    if sms.refusal:
        return None
    live = step.state_of(sms.phone).session
    session = _continue_session(step, live) if live else _start_session(step, sms)
    step.change(sms, owed=True, session_id=session.id, subscription_id=session.subscription_id)
    note(step, "sms_in_session", sms_id=sms.id, session_id=session.id)
    queries.locate_sender(step, sms, is_urgent=session.state == "locating")
    # Where the sender may yet be refused, the confirmation waits for that decision.
    if not live and not step.config.registered_only.enabled:
        automatic_replies.fire(step, session, "received")
    return session


def _continue_sms(step: Step, sms: InboundSms) -> Session | None:
    if sms.refusal or not sms.session_id:
        return None
    if sms.version:
        detail = "a fragment came after its SMS was passed on"
        raise_event(step, "fragment_late", detail, sms_id=sms.id, session_id=sms.session_id)
        # The end of a session passes an SMS on before its wait is over.
        is_overdue = step.age(sms.received_at) >= step.config.fragment_wait
        if is_overdue and step.config.inbound.late_fragments == "store":
            return None
    session = step.get(Session, sms.session_id)
    # The late words may be the ones that matter, so they reach a dispatcher like a new SMS.
    if session.state == "ended":
        return _join_session(step, sms)
    step.change(sms, owed=True)
    step.change(session, active_at=step.now)
    return session


def _start_session(step: Step, sms: InboundSms) -> Session:
    session_id = uuid4()
    subscription = subscriptions.subscribe_for_session(step, sms.phone, session_id, None)
    session = Session(
        id=session_id,
        phone=sms.phone,
        operator=sms.operator,
        receiver=sms.receiver,
        subscription_id=subscription.id,
        started_at=step.now,
        active_at=step.now,
    )
    return step.add(session)


def _continue_session(step: Step, session: Session) -> Session:
    subscription = step.find(Subscription, session.subscription_id)
    # A conversation can outlast its subscription, and a new SMS must still bring its position.
    if subscription is None or subscription.ends_at <= step.now:
        subscription = subscriptions.subscribe_for_session(
            step, session.phone, session.id, session.region
        )
    step.change(session, active_at=step.now, subscription_id=subscription.id)
    return session
