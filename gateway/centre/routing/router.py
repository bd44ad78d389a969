"""Gives a new session its region, as soon as that can be decided."""

from datetime import timedelta

import sqlalchemy as sa

from gateway.centre import peers
from gateway.centre.conversations import lifecycle
from gateway.centre.journal import note, raise_event
from gateway.centre.location import subscriptions
from gateway.centre.routing import moving, screening, sessions, voice_calls
from gateway.centre.routing.evidence import is_news, wait_for, weigh
from gateway.centre.routing.region_choice import choose_region
from gateway.centre.sms import automatic_replies
from gateway.centre.step import Step
from gateway.config.values import SOURCES
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.store.tables import RegionSource, Session, StoredFinding

_NEXT_TURN = sa.text("SELECT nextval('round_robin')")


def route(step: Step, session: Session) -> None:
    """Decides on the region after any news, or waits on while a better answer can still come.

    News ends no wait, however late it is recorded: the awaited answer may be next in line.
    """
    _decide(step, session, waited=0)


def stop_waiting(step: Step, session: Session) -> None:
    _decide(step, session, waited=step.age(session.started_at))


def follow_call(step: Step, session: Session, region: int) -> None:
    """No dispatcher has seen a session that is not open, so the one with the call gets it."""
    if session.state == "held":
        moving.move(step, lifecycle.of(step, session), region, "CALL")
    if session.state == "held":
        step.change(session, region_source="CALL")
        sessions.open_session(step, session)
    route(step, session)


def report_if_elsewhere(step: Step, session: Session, finding: StoredFinding) -> None:
    """A later position moves nothing, so a person has to know of it."""
    is_elsewhere = session.region is not None and finding.region not in (None, session.region)
    if is_elsewhere and is_news(step, session, finding):
        detail = f"{finding.source} now places the sender in region {finding.region}"
        raise_event(
            step, "position_elsewhere", detail, region=session.region, session_id=session.id
        )


def _decide(step: Step, session: Session, waited: float) -> None:
    if session.state != "locating":
        return
    if region := voice_calls.region_of_call(step, session.phone):
        _assign(step, session, region, "CALL", "a call from this number was announced")
        return
    config, (evidence, last_resort) = step.config, weigh(step, session)
    if config.registered_only.enabled:
        if session.registered is False:
            screening.refuse_unregistered(step, session)
            return
        if evidence["EPOS"].may_answer and waited < evidence["EPOS"].wait:
            _wait_on(step, session, waited)
            return
    settings = config.sessions
    choice = choose_region(
        settings.order,
        evidence,
        waited,
        decide_early=settings.decide_early,
        last_resort=last_resort,
    )
    if choice is None:
        _wait_on(step, session, waited)
    elif choice.source and choice.region:
        _assign(step, session, choice.region, choice.source, choice.reason)
    else:
        region, source = _place_for_unlocated(step)
        raise_event(step, "unlocated", choice.reason, region=region, session_id=session.id)
        _assign(step, session, region, source, choice.reason)


def _wait_on(step: Step, session: Session, waited: float) -> None:
    waits = (wait_for(step.config, source) for source in SOURCES)
    shortest = min(wait for wait in waits if wait > waited)
    due_at = session.started_at + timedelta(seconds=shortest)
    step.set_timer("route", session.phone, session.id, due_at)


def _assign(step: Step, session: Session, region: int, source: RegionSource, reason: str) -> None:
    step.change(session, region=region, region_source=source, region_reason=reason)
    conversation = lifecycle.of(step, session)
    step.change(conversation, region=region)
    lifecycle.record(step, conversation, "routed", source)
    note(step, "session_routed", session_id=session.id, source=source)
    for tally in step.state_of(session.phone).unplaced_tallies(session):
        step.change(tally, region=region)
    subscriptions.follow_session(step, session)
    automatic_replies.fire(step, session, "received")
    sessions.admit_or_hold(step, session)


def _place_for_unlocated(step: Step) -> tuple[int, RegionSource]:
    if region := step.config.sessions.default_region:
        return region, "DEFAULT"
    if step.config.agency.unlocated == "national":
        return NATIONAL, "DEFAULT"
    regions = sorted(REGIONS.keys() - peers.failing_regions(step) or REGIONS)
    turn: int = step.execute(_NEXT_TURN).scalar_one()
    return regions[turn % len(regions)], "ROUND_ROBIN"
