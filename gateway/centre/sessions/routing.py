"""Gives a new session its region, as soon as that can be decided."""

from datetime import timedelta

import sqlalchemy as sa

from gateway.centre import peers
from gateway.centre.journal import note, raise_event
from gateway.centre.location import subscriptions
from gateway.centre.sessions import life, moving, screening, voice_calls
from gateway.centre.sessions.region_choice import Evidence, choose_region
from gateway.centre.step import Step
from gateway.centre.to_phone import automatic_replies
from gateway.config import Config
from gateway.config.values import SOURCES, Source
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.sms.numbers import is_phone_number
from gateway.store.tables import RegionSource, Session, StoredFinding

_NEXT_TURN = sa.text("SELECT nextval('round_robin')")


def route(step: Step, session: Session) -> None:
    """Call whenever there is news. Waits on while a better answer can still come.

    News ends no wait, however late it is recorded: the awaited answer may be next in line.
    """
    _decide(step, session, waited=0)


def stop_waiting(step: Step, session: Session) -> None:
    _decide(step, session, waited=step.age(session.started_at))


def follow_call(step: Step, session: Session, region: int) -> None:
    """No dispatcher has seen a session that is not open, so the one with the call gets it."""
    if session.state == "held":
        moving.move(step, session, region, "CALL")
    if session.state == "held":
        step.change(session, region_source="CALL")
        life.open_session(step, session)
    route(step, session)


def _decide(step: Step, session: Session, waited: float) -> None:
    if session.state != "locating":
        return
    if region := voice_calls.region_of_call(step, session.phone):
        _assign(step, session, region, "CALL", "a call from this number was announced")
        return
    config, evidence = step.config, _evidence(step, session)
    if config.registered_only.enabled:
        if session.registered is False:
            screening.refuse_unregistered(step, session)
            return
        if evidence["EPOS"].may_answer and waited < evidence["EPOS"].wait:
            _wait_on(step, session, waited)
            return
    settings = config.sessions
    choice = choose_region(settings.order, evidence, waited, decide_early=settings.decide_early)
    if choice is None:
        _wait_on(step, session, waited)
    elif choice.source and choice.region:
        _assign(step, session, choice.region, choice.source, choice.reason)
    else:
        region, source = _place_for_unlocated(step)
        raise_event(step, "unlocated", choice.reason, region=region, session_id=session.id)
        _assign(step, session, region, source, choice.reason)


def _wait_on(step: Step, session: Session, waited: float) -> None:
    waits = (_wait(step.config, source) for source in SOURCES)
    shortest = min(wait for wait in waits if wait > waited)
    due_at = session.started_at + timedelta(seconds=shortest)
    step.set_timer("route", session.phone, session.id, due_at)


def _assign(step: Step, session: Session, region: int, source: RegionSource, reason: str) -> None:
    step.change(session, region=region, region_source=source, region_reason=reason)
    note(step, "session_routed", session_id=session.id, source=source)
    for tally in step.state_of(session.phone).unplaced_tallies(session):
        step.change(tally, region=region)
    subscriptions.follow_session(step, session)
    automatic_replies.fire(step, session, "received")
    life.admit_or_hold(step, session)


def _place_for_unlocated(step: Step) -> tuple[int, RegionSource]:
    if region := step.config.sessions.default_region:
        return region, "DEFAULT"
    if step.config.agency.unlocated == "national":
        return NATIONAL, "DEFAULT"
    regions = sorted(REGIONS.keys() - peers.failing_regions(step) or REGIONS)
    turn: int = step.execute(_NEXT_TURN).scalar_one()
    return regions[turn % len(regions)], "ROUND_ROBIN"


def _evidence(step: Step, session: Session) -> dict[Source, Evidence]:
    asked = step.state_of(session.phone).queries(session)
    answered = {query.source for query in asked if query.finding_id or query.code == 0}
    awaited = {query.source for query in asked if not query.finished_at} - answered
    # Nobody asks for AML: a handset may send one, or a better one, at any time.
    if is_phone_number(session.phone):
        awaited.add("AML")
    newest = {finding.source: finding for finding in _usable_findings(step, session)}
    return {
        source: Evidence(
            region=newest[source].region if source in newest else None,
            inside_one_region=source in newest and newest[source].inside_one_region,
            may_answer=source in awaited,
            wait=_wait(step.config, source),
        )
        for source in SOURCES
    }


def _usable_findings(step: Step, session: Session) -> list[StoredFinding]:
    """Oldest first. AML often comes before the SMS; an older DLOC or EPOS answer is asked anew."""
    since = session.started_at - timedelta(seconds=step.config.location.subscription_back)
    any_aml_routes = not step.config.agency.only_satellite_aml_routes
    return [
        finding
        for finding in step.state_of(session.phone).findings_since(since)
        if finding.region
        if (
            finding.satellite or any_aml_routes
            if finding.source == "AML"
            else finding.received_at >= session.started_at
        )
    ]


def _wait(config: Config, source: Source) -> float:
    wait = config.sessions.wait_for(source)
    return wait if source == "AML" else min(wait, config.location.timeout_of(source))
