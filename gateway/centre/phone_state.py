"""What the flows need to know of a phone, and where it is read from.

An event names the parts that it reads, and they come with the lock, in one statement for all the
step's phones. A part that it has not named is read when it is first asked for.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from gateway.agencies import Agency
from gateway.config import Config
from gateway.sms.numbers import is_anonymous
from gateway.store.queues import UNFINISHED_QUERIES
from gateway.store.reads import Prefetch
from gateway.store.record import R
from gateway.store.tables import (
    AnnouncedCall,
    BlacklistEntry,
    Conversation,
    FindingDetail,
    InboundSms,
    LocationQuery,
    Session,
    StoredFinding,
    Subscription,
    Tally,
)
from gateway.store.transaction import Transaction, among

# Enough for the default `subscription_back`. Anything older costs a query of its own.
_RECENT = timedelta(minutes=10)
_LATELY = f"clock() - interval '{_RECENT.seconds} seconds'"
_LIVE = "FROM session WHERE phone = wanted AND ended_at IS NULL"
_ITS_SESSIONS = f"ANY(ARRAY(SELECT id {_LIVE}))"

SESSION = Prefetch(Session, "phone = wanted AND ended_at IS NULL")
OWED_SMS = Prefetch(InboundSms, "phone = wanted AND owed ORDER BY position")
FINDINGS = Prefetch(StoredFinding, f"phone = wanted AND received_at >= {_LATELY}")
DETAILS = Prefetch(FindingDetail, f"id = ANY(ARRAY(SELECT id FROM finding WHERE {FINDINGS.where}))")
SUBSCRIPTIONS = Prefetch(
    Subscription,
    f"phone = wanted AND (ends_at >= {_LATELY} OR session_id = {_ITS_SESSIONS})",
)
QUERIES = Prefetch(
    LocationQuery,
    f"phone = wanted AND created_at >= (SELECT min(started_at) {_LIVE} AND state = 'locating')",
)
UNPLACED_TALLIES = Prefetch(Tally, f"region IS NULL AND session_id = {_ITS_SESSIONS}")
BLACKLIST_ENTRY = Prefetch(BlacklistEntry, "phone = wanted")
CALLS = Prefetch(AnnouncedCall, "phone = wanted")
AT_DESK = Prefetch(Conversation, "phone = wanted AND ended_at IS NULL")


def conversation_parts(config: Config) -> list[Prefetch[Any]]:
    """All that joining, routing, opening a session and passing an SMS on read."""
    parts: list[Prefetch[Any]] = [AT_DESK] if config.desk_users else []
    if config.agency.sessions:
        parts += [SESSION, OWED_SMS, FINDINGS, DETAILS, SUBSCRIPTIONS, QUERIES, UNPLACED_TALLIES]
    return [*parts, BLACKLIST_ENTRY, CALLS] if config.agency.call_centre else parts


def details_of(tx: Transaction, findings: Sequence[StoredFinding]) -> dict[UUID, dict[str, Any]]:
    if not findings:
        return {}
    known = tx.known(DETAILS) if all(each.phone in tx.phones for each in findings) else None
    if known is None or min(each.received_at for each in findings) < tx.read_at - _RECENT:
        known = tx.all(FindingDetail, among(FindingDetail.c.id, (each.id for each in findings)))
    return {each.id: each.fields for each in known}


class PhoneState:
    """Of a phone that is locked, with all that the step has changed so far."""

    def __init__(self, tx: Transaction, agency: Agency, phone: str) -> None:
        if phone not in tx.phones:
            raise LookupError("the phone is not locked")
        self._tx = tx
        self._agency = agency
        self._phone = phone
        # Else what is stored under this sender is of other people.
        self._is_somebody = not is_anonymous(phone)

    @property
    def session(self) -> Session | None:
        """The one that has not ended."""
        sessions = self._own(SESSION) if self._agency.sessions and self._is_somebody else []
        return next((each for each in sessions if not each.ended_at), None)

    @property
    def blacklist_level(self) -> int | None:
        entries = self._own(BLACKLIST_ENTRY) if self._agency.call_centre else []
        return entries[0].level if entries else None

    @property
    def calls(self) -> list[AnnouncedCall]:
        """The latest first."""
        calls = self._own(CALLS) if self._agency.call_centre else []
        return sorted(calls, key=lambda call: call.announced_at, reverse=True)

    @property
    def unstarted_queries(self) -> list[LocationQuery]:
        queries = self._own(UNFINISHED_QUERIES)
        return [each for each in queries if not (each.finished_at or each.lease or each.client)]

    def conversation(self, session_id: UUID | None) -> Conversation | None:
        """The one that is at the desk."""
        live = (each for each in self._own(AT_DESK) if not each.ended_at)
        return next((each for each in live if each.session_id == session_id), None)

    def owed_sms(self, session: Session) -> list[InboundSms]:
        """Those with text that is not in the outbox yet, in order."""
        owed = [sms for sms in self._own(OWED_SMS) if sms.owed and sms.session_id == session.id]
        return sorted(owed, key=lambda sms: sms.position or float("inf"))

    def queries(self, locating: Session) -> list[LocationQuery]:
        return [each for each in self._own(QUERIES) if each.session_id == locating.id]

    def unplaced_tallies(self, live: Session) -> list[Tally]:
        tallies = self._tx.known(UNPLACED_TALLIES)
        return [each for each in tallies if each.session_id == live.id and each.region is None]

    def subscriptions_of(self, live: Session) -> list[Subscription]:
        return [each for each in self._own(SUBSCRIPTIONS) if each.session_id == live.id]

    def subscriptions_covering(self, moment: datetime) -> list[Subscription]:
        lasting = self._since(SUBSCRIPTIONS, "ends_at", moment) if self._is_somebody else []
        return [each for each in lasting if each.starts_at <= moment]

    def findings_since(self, moment: datetime) -> list[StoredFinding]:
        """Oldest first."""
        findings = self._since(FINDINGS, "received_at", moment) if self._is_somebody else []
        return sorted(findings, key=lambda finding: finding.received_at)

    def _since(self, part: Prefetch[R], column: str, moment: datetime) -> list[R]:
        recent, c = self._own(part), part.kind.c
        if moment < self._tx.read_at - _RECENT:
            return self._tx.all(part.kind, c.phone == self._phone, c[column] >= moment)
        return [each for each in recent if getattr(each, column) >= moment]

    def _own(self, part: Prefetch[R]) -> list[R]:
        return [each for each in self._tx.known(part) if vars(each)["phone"] == self._phone]
