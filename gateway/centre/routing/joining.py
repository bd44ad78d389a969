"""Brings each fragment into its sender's conversation, and sends it on its way to the handler."""

from uuid import uuid4

from gateway.centre import outbox
from gateway.centre.conversations import lifecycle, training
from gateway.centre.handlers import dispatch
from gateway.centre.handlers.choice import goes_to_dispatch
from gateway.centre.journal import note, raise_event, tally
from gateway.centre.location import queries, subscriptions
from gateway.centre.routing import router, screening, sessions
from gateway.centre.sms import automatic_replies
from gateway.centre.sms.fragments import Parts, fragments_of, parts_of
from gateway.centre.step import Step
from gateway.config.values import OperatorName
from gateway.geo.regions import NATIONAL
from gateway.sms.joining import fragment_text, join
from gateway.sms.messages import Fragment
from gateway.store.tables import Conversation, InboundSms, Session, Subscription


def take(step: Step, sms: InboundSms, fragment: Fragment, earlier: Parts) -> None:
    """Takes a fragment that has added to the SMS, whose `earlier` ones came before it."""
    if step.config.agency.sessions:
        _take_into_session(step, sms, is_new=not earlier)
    else:
        _take_alone(step, sms, fragment, earlier)


def begin_for_dispatcher(
    step: Step, phone: str, operator: OperatorName, region: int
) -> Conversation:
    """Begins a conversation with somebody who has not written."""
    receiver = step.config.agency.numbers[0]
    conversation = lifecycle.begin(step, uuid4(), phone, operator, receiver, region)
    lifecycle.record(step, conversation, "begun")
    if step.config.agency.sessions:
        session = sessions.start(step, conversation)
        routed = {"region_source": "CALL", "region_reason": "a dispatcher began it"}
        step.change(session, **routed, accepted_at=step.now)
        sessions.open_session(step, session)
    return conversation


def forward(step: Step, sms: InboundSms) -> None:
    if sms.session_id:
        sessions.forward(step, step.get(Session, sms.session_id))


def _take_alone(step: Step, sms: InboundSms, fragment: Fragment, earlier: Parts) -> None:
    """On 158 each fragment is passed on at once."""
    conversation = lifecycle.of(step, sms) if earlier else None
    if conversation is None:
        step.change(sms, subscription_id=subscriptions.subscribe_for_sms(step, sms.phone).id)
        queries.locate_sender(step, sms, is_urgent=False)
    if conversation is None or conversation.ended_at:
        # The desk may have ended the last one, so that dispatch has none of the fragments.
        step.change(sms, owed=conversation is not None)
        key = uuid4() if conversation else sms.id
        conversation = lifecycle.live(step, sms.phone) or lifecycle.begin(
            step, key, sms.phone, sms.operator, sms.receiver, NATIONAL
        )
        _place(step, sms, conversation)
    step.change(sms, heard_at=step.now)
    lifecycle.note_traffic(step, conversation)
    if not goes_to_dispatch(step, conversation):
        step.change(sms, owed=True)
    elif sms.owed:
        dispatch.offer_withheld(step, sms)
    else:
        text = fragment_text(fragment.number, fragment.content, earlier, fragment.count)
        outbox.push_fragment(step, sms, fragment.number, text, step.now, is_first=not earlier)


def _take_into_session(step: Step, sms: InboundSms, *, is_new: bool) -> None:
    if is_new:
        if sms.missing:
            step.set_timer("join", sms.phone, sms.id, step.after(step.config.fragment_wait))
        session = _join_session(step, sms)
        region = session.region if session else None
        tally(step, "received", sms.operator, region, sms.session_id)
    else:
        session = _continue_sms(step, sms)
    if session and session.state == "locating":
        router.route(step, session)
    elif session:
        sessions.forward(step, session)


def _join_session(step: Step, sms: InboundSms) -> Session | None:
    """Returns the session that the SMS is in now, or None if it is refused."""
    live = lifecycle.live(step, sms.phone)
    if listed := screening.blocking_entry(step, sms):
        conversation = live or _begin(step, sms, listed.region or NATIONAL)
        _place(step, sms, conversation)
        screening.refuse(step, sms, conversation, "blacklist")
        if not live:
            lifecycle.end(step, conversation, "refused")
        return None
    conversation = live or _begin(step, sms, None)
    session = _continue_session(step, live) if live else sessions.start(step, conversation)
    _place(step, sms, conversation)
    step.change(sms, owed=True, session_id=session.id, subscription_id=session.subscription_id)
    note(step, "sms_in_session", sms_id=sms.id, session_id=session.id)
    queries.locate_sender(step, sms, is_urgent=session.state == "locating")
    if not live and not automatic_replies.confirmation_needs_region(step.config):
        automatic_replies.fire(step, session, "received")
    return session


def _continue_sms(step: Step, sms: InboundSms) -> Session | None:
    if sms.refusal:
        step.change(sms, heard_at=step.now)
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
    step.change(sms, owed=True, heard_at=step.now)
    step.change(session, active_at=step.now)
    return session


def _begin(step: Step, sms: InboundSms, region: int | None) -> Conversation:
    return lifecycle.begin(step, uuid4(), sms.phone, sms.operator, sms.receiver, region)


def _place(step: Step, sms: InboundSms, conversation: Conversation) -> None:
    """Puts the SMS into the conversation. One that it leaves keeps the words that it had."""
    if sms.conversation_id not in (None, conversation.id):
        before = parts_of(fragments_of(step, sms)[:-1])
        words = join(before, sms.fragment_count, step.config.inbound.placeholder)
        left = step.get(Conversation, sms.conversation_id)
        lifecycle.record(step, left, "sms_left", words, at=sms.received_at)
    step.change(sms, conversation_id=conversation.id, heard_at=step.now)
    training.hear(step, conversation)


def _continue_session(step: Step, conversation: Conversation) -> Session:
    session = sessions.resume(step, conversation)
    subscription = step.find(Subscription, session.subscription_id)
    # A session can outlast its subscription, and a new SMS must still bring its position.
    if subscription is None or subscription.ends_at <= step.now:
        subscription = subscriptions.subscribe_for_session(
            step, session.phone, session.id, session.region
        )
    step.change(session, active_at=step.now, subscription_id=subscription.id)
    return session
