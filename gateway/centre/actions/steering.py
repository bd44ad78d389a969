"""Accepts, moves, releases, assigns and ends a conversation, or marks it as handled.

`key` is the id of the conversation or of one of its sessions. Each action is audited.
"""

from collections.abc import Sequence

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.actions import targets
from gateway.centre.conversations import lifecycle, returns, stranded, waiting
from gateway.centre.conversations.news import news_of
from gateway.centre.handlers import desk, dispatch
from gateway.centre.parameters import invalid, reason_of
from gateway.centre.reading.board import board_of
from gateway.centre.routing import moving, sessions
from gateway.centre.step import Step
from gateway.common.language import tr
from gateway.store.tables import Conversation, EndReason, Push, Session, SessionKind


def accept(step: Step, actor: Actor, key: str) -> None:
    """A dispatch system says that one of its dispatchers has the session."""
    access.require(actor, "dispatch")
    conversation, session = _steered(step, actor, key, "AcceptSession")
    assert session
    if not session.accepted_at:
        lifecycle.record(step, conversation, "accepted")
    sessions.accept(step, session)


def move(step: Step, actor: Actor, key: str, region: int, *, then_end: bool = False) -> None:
    """Hands the conversation to a region.

    If its holder names its own region, it goes back to dispatch or to the other dispatchers.
    """
    conversation, _ = _steered(step, actor, key, "MoveSession", f"to region {region}")
    stay, old = desk.stay_of(step, conversation), conversation.region
    holder = stay.holder if stay and actor.holds(stay.holder) else None
    if region not in step.config.served_regions:
        raise invalid(tr("there is no destination for region %(region)s", region=region))
    if region != old:
        if not conversation.session_id:
            raise invalid(tr("it cannot be handed to this region"))
        moving.move(step, conversation, region)
    elif stay and holder:
        if step.config.is_desk(region):
            desk.hand_on(step, stay, region)
            lifecycle.record(step, conversation, "handed_over")
        else:
            moving.hand_back(step, conversation, stay)
    # A dispatch system may be repeating a call whose answer it did not get.
    elif not actor.may("dispatch"):
        raise invalid(tr("the session is in that region already"))
    if then_end:
        sessions.end(step, conversation, "dispatch")
    elif holder and old is not None:
        returns.watch_hand_over(step, conversation, holder, old)


def release(step: Step, actor: Actor, key: str) -> None:
    """Opens a held session although there is no room. At a desk, it rings before the others."""
    access.require(actor, "supervise")
    conversation, session = _steered(step, actor, key, "release session")
    if not (session and session.state == "held"):
        raise invalid(tr("the session is not held"))
    step.change(conversation, urgent_at=conversation.urgent_at or step.now)
    sessions.open_session(step, session)


def put_first(step: Step, actor: Actor, key: str) -> None:
    """Puts a waiting sender at the front, both for room and for a dispatcher."""
    access.require(actor, "supervise")
    conversation, _ = _waiting(step, actor, key, "put first")
    if not conversation.urgent_at:
        step.change(conversation, urgent_at=step.now)
        lifecycle.record(step, conversation, "put_first")


def assign(step: Step, actor: Actor, key: str, name: str) -> None:
    """Has a waiting sender ring for this dispatcher, before all others and past any limit."""
    access.require(actor, "supervise")
    conversation, session = _waiting(step, actor, key, "assign", f"to {name[:64]}")
    targets.check_is_there(step, conversation, name)
    stay = desk.bring(step, conversation)
    dispatch.stop_offers(step, conversation, "desk")
    if session and session.state == "held":
        sessions.open_session(step, session)
    desk.hand_on(step, stay, stay.region, name)
    step.change(conversation, urgent_at=conversation.urgent_at or step.now)
    lifecycle.record(step, conversation, "assigned", name)


def end(
    step: Step, actor: Actor, key: str, kind: SessionKind | None = None, seen: Sequence[int] = ()
) -> None:
    """Ends the conversation. What dispatch has not taken of it is still delivered.

    Its holder must give the News that they have `seen`, or at least its count of fragments.
    """
    conversation, session = _steered(step, actor, key, "EndSession", kind or "")
    stay = desk.stay_of(step, conversation)
    if session and session.state == "held":
        sessions.open_session(step, session)
    if stay and actor.holds(stay.holder) and not actor.may("supervise"):
        _check_seen(step, conversation, seen)
        if session:
            # What still waits for a fragment has been read, and must not ring again.
            sessions.forward(step, session, wait_for_fragments=False)
        elif last := step.find(Session, conversation.session_id):
            step.change(last, kind=kind)
        desk.close(step, stay, "ended", kind)
        dispatch.forget_withheld(step, conversation)
    elif stay and not session and waiting.turn_of(step, conversation).owed_since:
        raise invalid(tr("the sender awaits an answer at the desk; take it, or mark it as handled"))
    cause: EndReason = "supervisor" if actor.may("supervise") else "dispatch"
    sessions.end(step, conversation, cause, kind, was_at_desk=stay is not None)


def dismiss(step: Step, actor: Actor, key: str, reason: str, seen: int | None = None) -> None:
    """The sender was helped some other way, so nothing that they have sent is offered again.

    `seen` is the count of fragments that the conversation had when the person read it.
    """
    access.require(actor, "supervise")
    conversation, session = _steered(
        step, actor, key, "dismiss session", reason := reason_of(reason)
    )
    if seen is not None and seen != news_of(step, conversation).fragments:
        raise invalid(tr("the sender has written again; look them up and read it first"))
    lifecycle.record(step, conversation, "dismissed", reason)
    dispatch.stop_offers(step, conversation, "dismissed")
    dispatch.forget_withheld(step, conversation)
    if session:
        # Someone has taken the sender on, as by AcceptSession.
        step.change(session, accepted_at=session.accepted_at or step.now)
    if desk.stay_of(step, conversation):
        entry = board_of(step, conversation).find(conversation.id)
        if entry and entry.ringing_since:
            sessions.end(step, conversation, "handled")
    else:
        end_if_unseen(step, conversation)


def end_if_unseen(step: Step, conversation: Conversation) -> None:
    """Ends a conversation of which dispatch has nothing and will get nothing.

    No dispatcher would ever end it, and it would take up a place.
    """
    alive = dispatch.sms_pushes(conversation, "pending", "failed", "delivered")
    session = sessions.live_session(step, conversation)
    is_owed = session and any(step.state_of(session.phone).owed_sms(session))
    if not (is_owed or step.count(Push, *alive, Push.c.region == conversation.region)):
        sessions.end(step, conversation, "handled")


def _waiting(
    step: Step, actor: Actor, key: str, action: str, detail: str = ""
) -> tuple[Conversation, Session | None]:
    """Works like `_steered`, for a sender whom nobody has taken since the supervisor looked."""
    conversation, session = _steered(step, actor, key, action, detail)
    if conversation.id not in stranded.waiting_conversations(
        step, step.config, [conversation.phone]
    ):
        raise invalid(tr("this sender is no longer waiting"))
    return conversation, session


def _check_seen(step: Step, conversation: Conversation, seen: Sequence[int]) -> None:
    news = news_of(step, conversation)
    if not seen or seen[0] != news.fragments:
        raise invalid(tr("the sender has written again; read it first"))
    if tuple(seen) != news[: len(seen)]:
        raise invalid(tr("a reply has failed, or there is a new position; read the chat first"))


def _steered(
    step: Step, actor: Actor, key: str, action: str, detail: str = ""
) -> tuple[Conversation, Session | None]:
    """Audits the action, checks the right to it, and returns the conversation and live session."""
    conversation = targets.locked(step, key)
    targets.record(step, actor, conversation, action, detail)
    targets.check_in_charge(step, actor, conversation, key)
    session = sessions.live_session(step, conversation)
    # A dispatch system has not seen such a session, and ending it would lose its SMS.
    if session and session.state != "open" and actor.may("dispatch"):
        raise invalid(f"sessionId is a session that is still {session.state}, not open")
    if session and session.state == "locating":
        raise invalid(tr("the session has no region yet; try again in a few seconds"))
    return conversation, session
