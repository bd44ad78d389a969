"""Puts a query to its source, and acts on the answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gateway.centre.journal import note, raise_event
from gateway.centre.location import handsets, subscriptions
from gateway.centre.phone_state import conversation_reads
from gateway.centre.routing import router
from gateway.centre.step import Step
from gateway.common import metrics
from gateway.common.errors import ErrorCode, Refusal
from gateway.config import Config
from gateway.config.sections import LocationSettings
from gateway.geo.aml import UnreadableAml
from gateway.sources import Finding, Sources
from gateway.sources.finding import wire_time
from gateway.store.queues import PENDING_PUSHES
from gateway.store.reads import Prefetch, by_id
from gateway.store.tables import FindingDetail, LocationQuery, StoredFinding


@dataclass(frozen=True)
class Answer:
    """With code 0 and no finding, EPOS does not know the number."""

    query: LocationQuery
    finding: Finding | None = None
    code: ErrorCode = ErrorCode.OK
    error: str | None = None


def obtain(sources: Sources, settings: LocationSettings, query: LocationQuery) -> Answer:
    """Waits beyond the source's time-out, because a late answer is still worth having."""
    try:
        answer = Answer(query, _finding(sources, settings, query))
    except Refusal as refusal:
        answer = Answer(query, code=refusal.code, error=refusal.description)
    except UnreadableAml as error:
        content = {"casPrijeti": wire_time(query.triggered_at), "raw": error.raw}
        as_it_came = Finding(content) if error.raw else None
        answer = Answer(query, as_it_came, ErrorCode.INVALID_PARAMETER, str(error))
    metrics.count(metrics.LOCATION_QUERIES, query.source, int(answer.code))
    if answer.finding and not answer.finding.schema_valid:
        metrics.count(metrics.INVALID_REPLIES, query.source)
    return answer


def reads(config: Config, answers: Sequence[Answer]) -> list[Prefetch[Any]]:
    asked = by_id(LocationQuery, (answer.query.id for answer in answers))
    return [asked, PENDING_PUSHES, *conversation_reads(config)]


def record(step: Step, answer: Answer) -> None:
    query = step.find(LocationQuery, answer.query.id)
    if query is None or query.finished_at:
        return
    finding = None if _race_is_won(step, query) else answer.finding
    stored = _take(step, query, finding) if finding else None
    step.change(
        query,
        finished_at=step.now,
        code=int(answer.code),
        error=answer.error,
        finding_id=stored.id if stored else None,
        due_at=None,
        lease=None,
    )
    _report(step, answer)
    if session := step.state_of(query.phone).session:
        if query.source == "EPOS" and answer.code == ErrorCode.OK:
            step.change(session, registered=answer.finding is not None)
        router.route(step, session)


def _finding(sources: Sources, settings: LocationSettings, query: LocationQuery) -> Finding | None:
    timeout = settings.timeout_of(query.source) + settings.late_answer_wait
    if query.source == "AML":
        return sources.aml(
            query.aml or b"", received_at=query.triggered_at, is_form=not query.sms_id
        )
    if query.source == "EPOS":
        return sources.epos(query.phone, timeout=timeout, finding_id=query.id)
    assert query.operator
    return sources.dloc(
        query.operator,
        query.phone,
        timestamp=query.triggered_at,
        trigger=query.trigger,
        timeout=timeout,
        finding_id=query.id,
    )


def _race_is_won(step: Step, query: LocationQuery) -> bool:
    """When all operators are asked, only the first position counts."""
    c = LocationQuery.c
    return query.race_id is not None and bool(
        step.count(
            LocationQuery,
            c.phone == query.phone,
            c.race_id == query.race_id,
            c.finding_id.is_not(None),
        )
    )


def _take(step: Step, query: LocationQuery, finding: Finding) -> StoredFinding:
    if step.config.aml and query.source == "AML":
        if finding.imei:
            handsets.name_handset(step, finding.imei, query.phone)
        if twin := handsets.add_to_twin(step, query, finding):
            return twin
    stored = _store(step, query, finding)
    if finding.details:
        step.add(FindingDetail(id=stored.id, fields=finding.details))
    subscriptions.share(step, stored)
    if session := step.state_of(query.phone).session:
        router.report_if_elsewhere(step, session, stored)
    return stored


def _store(step: Step, query: LocationQuery, finding: Finding) -> StoredFinding:
    return step.add(
        StoredFinding(
            id=query.id,
            source=query.source,
            phone=query.phone,
            received_at=query.triggered_at if query.source == "AML" else step.now,
            content=finding.content,
            region=finding.region,
            inside_one_region=finding.inside_one_region,
            satellite=finding.satellite,
            bounds=list(finding.bounds) if finding.bounds else None,
            sms_id=query.sms_id,
            subscription_id=query.subscription_id,
        )
    )


def _report(step: Step, answer: Answer) -> None:
    query = answer.query
    if answer.code in (ErrorCode.OK, ErrorCode.DLOC_NO_POSITION):
        fields = {"source": query.source, "code": int(answer.code), "query_id": query.id}
        note(step, "location_answered", sms_id=query.sms_id, **fields)
    else:
        raise_event(
            step,
            "aml_unreadable" if query.source == "AML" else "location_failed",
            answer.error or "",
            sms_id=query.sms_id,
            session_id=query.session_id,
        )
