"""The operations that locate a phone. For getLocalization the caller waits on the sources."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, as_completed
from contextlib import suppress
from datetime import datetime

import structlog

from gateway.centre.access import Actor
from gateway.centre.actions import locating
from gateway.centre.actions.subscribing import subscribe
from gateway.centre.api.base import Fields, Operations
from gateway.centre.events import source_answered
from gateway.centre.events.source_answered import Answer
from gateway.centre.outbox import good_section
from gateway.centre.parameters import invalid, limited, operator_of
from gateway.centre.positions import with_details
from gateway.centre.step import Deployment
from gateway.common.errors import ErrorCode, Refusal
from gateway.config.values import OperatorName, Source
from gateway.sources import Finding, Sources
from gateway.store.claims import LEASE_SECONDS
from gateway.store.tables import LocationQuery

log = structlog.get_logger()

_SOURCES_OF: dict[int, tuple[Source, ...]] = {1: ("DLOC",), 2: ("EPOS",), 3: ("DLOC", "EPOS")}
_TIMED_OUT = {"DLOC": ErrorCode.DLOC_TIMED_OUT, "EPOS": ErrorCode.EPOS_TIMED_OUT}


class LocalizationOperations(Operations):
    def __init__(self, deployment: Deployment, sources: Sources) -> None:
        super().__init__(deployment, sources)
        self._waiting = threading.Semaphore(self.config.soap.max_waiting_localizations)

    def get_localization(
        self,
        caller: Actor,
        *,
        request_id: str,
        phone_number: str,
        mno: str | None = None,
        data_type: int,
    ) -> Fields:
        phone, operator = self.phone_of(phone_number), operator_of(mno)
        if not (wanted := _SOURCES_OF.get(data_type)):
            raise invalid("typDat must be 1 (DLOC), 2 (EPOS) or 3 (both)")
        if not self._waiting.acquire(blocking=False):
            raise Refusal(ErrorCode.TOO_MANY_REQUESTS, "too many calls are waiting for a source")
        try:
            asked = self._record_queries(caller, request_id, phone, operator, wanted)
            started = time.monotonic()
            futures = [(query.source, self._start(query)) for query in asked]
            sections = {
                source: self._section(
                    caller, source, [f for s, f in futures if s == source], started
                )
                for source in wanted
            }
        finally:
            self._waiting.release()
        failed = (each for each in sections.values() if each and each["ErrrorCode"])
        return {**next(failed, {}), **{name: each for name, each in sections.items() if each}}

    def get_aml(
        self,
        caller: Actor,
        *,
        request_id: str,
        phone_number: str,
        dt_from: datetime,
        dt_to: datetime,
    ) -> Fields:
        phone = self.phone_of(phone_number)
        if dt_to < dt_from:
            raise Refusal(ErrorCode.INTERVAL_OUT_OF_BOUNDS, "dtTo lies before dtFrom")
        with self.step(request_id, caller=caller) as step:
            return {"Aml": locating.stored_aml(step, caller, phone, request_id, dt_from, dt_to)}

    def request_localization(
        self,
        caller: Actor,
        *,
        request_id: str,
        phone_number: str,
        dt_from: datetime,
        dt_to: datetime,
        requester_name: str,
        sms_id: str | None = None,
    ) -> None:
        phone, requester = self.phone_of(phone_number), limited("requesterName", requester_name)
        with self.step(request_id, phone, caller=caller) as step:
            subscribe(step, caller, phone, request_id, (dt_from, dt_to), requester, sms_id)

    def _record_queries(
        self,
        caller: Actor,
        request_id: str,
        phone: str,
        operator: OperatorName | None,
        wanted: Sequence[Source],
    ) -> list[LocationQuery]:
        """They are leased to this process, so a worker asks again only if it dies."""
        settings, lease = self.config.location, self.deployment.database.holder
        longest = max(map(settings.timeout_of, wanted)) + settings.late_answer_wait
        with self.step(request_id, phone, caller=caller) as step:
            due_at = step.after(longest + LEASE_SECONDS)
            return locating.ask(
                step, caller, phone, request_id, wanted, operator, lease=lease, due_at=due_at
            )

    def _start(self, query: LocationQuery) -> Future[Answer]:
        future = Future[Answer]()
        threading.Thread(target=self._ask, args=(query, future), daemon=True).start()
        return future

    def _ask(self, query: LocationQuery, future: Future[Answer]) -> None:
        """Goes on after the caller has had its time-out, to store a late answer."""
        answer = source_answered.obtain(self.sources, self.config.location, query)
        try:
            # The caller does not wait for the database, but a process that is ending does.
            threading.Thread(target=self._store, args=(query, answer), daemon=False).start()
        finally:
            future.set_result(answer)

    def _store(self, query: LocationQuery, answer: Answer) -> None:
        try:
            with self.deployment.step(query.phone) as step:
                source_answered.record(step, answer)
        except Exception:
            log.exception("location_answer_not_stored", query_id=query.id)

    def _section(
        self, caller: Actor, source: Source, futures: Sequence[Future[Answer]], started: float
    ) -> Fields | None:
        if not futures:
            # EPOS is not asked about a foreign number, which it cannot know.
            if source == "EPOS" and self.config.epos:
                return None
            scope = " for this operator" if source == "DLOC" else ""
            return _error(ErrorCode.NOT_CONFIGURED, f"{source} is not configured{scope}")
        timeout = self.config.location.timeout_of(source)
        with suppress(TimeoutError):
            for future in as_completed(futures, max(0, started + timeout - time.monotonic())):
                if (answer := future.result()).code == ErrorCode.OK:
                    return _found(caller, source, answer.finding) if answer.finding else None
            # An operator that failed may be the right one, so that counts before "no position".
            answer = min((future.result() for future in futures), key=lambda each: each.code)
            return _error(answer.code, answer.error)
        return _error(_TIMED_OUT[source], f"{source} did not answer within {timeout:g} s")


def _found(caller: Actor, source: Source, finding: Finding) -> Fields:
    details = finding.details if caller.revision > 1 else None
    return good_section(with_details(source, finding.content, details))


def _error(code: ErrorCode, description: str | None) -> Fields:
    return {"ErrrorCode": code, "ErrrorDescription": description}
