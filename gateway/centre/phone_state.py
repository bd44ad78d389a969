"""What the flows need to know of a phone, and where it is read from.

An event names its prefetches, and they come with the lock, in one statement for all the step's
phones. One that it has not named is read when it is first asked for. A prefetch brings only a few
rows, so that an SMS costs the same however many the phone has sent. Who needs more gets a query.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from gateway.common.agencies import Agency
from gateway.config import Config
from gateway.config.values import SOURCES
from gateway.sms.numbers import is_anonymous
from gateway.store.queues import UNFINISHED_QUERIES
from gateway.store.reads import MOST_PREFETCHED, Prefetch, newest_of_each_source
from gateway.store.record import R
from gateway.store.tables import (
    AnnouncedCall,
    BlacklistEntry,
    Conversation,
    DeskStay,
    FindingDetail,
    InboundSms,
    LocationQuery,
    Session,
    StoredFinding,
    Subscription,
    Tally,
)
from gateway.store.transaction import Condition, Transaction, among

# Subscriptions that have ended are prefetched for this long, since a position can come late.
_RECENT = timedelta(minutes=10)
_LATELY = f"clock() - interval '{_RECENT.seconds} seconds'"
_LIVE = "FROM session WHERE phone = wanted AND ended_at IS NULL"
_ITS_SESSIONS = f"ANY(ARRAY(SELECT id {_LIVE}))"
_FEW = f"LIMIT {MOST_PREFETCHED}"

SESSION = Prefetch(Session, f"phone = wanted AND ended_at IS NULL {_FEW}")
OWED_SMS = Prefetch(InboundSms, f"phone = wanted AND owed ORDER BY position {_FEW}")
FINDINGS = newest_of_each_source(StoredFinding, "received_at")
DETAILS = Prefetch(FindingDetail, FINDINGS.where)
SUBSCRIPTIONS = Prefetch(
    Subscription,
    f"phone = wanted AND (ends_at >= {_LATELY} OR session_id = {_ITS_SESSIONS}) {_FEW}",
)
FIRST_QUERIES = Prefetch(
    LocationQuery,
    f"""phone = wanted AND created_at >= (SELECT min(started_at) {_LIVE} AND state = 'locating')
        AND source <> 'AML' ORDER BY created_at {_FEW}""",
)
UNPLACED_TALLIES = Prefetch(Tally, f"region IS NULL AND session_id = {_ITS_SESSIONS} {_FEW}")
BLACKLIST_ENTRY = Prefetch(BlacklistEntry, "phone = wanted")
CALLS = Prefetch(AnnouncedCall, "phone = wanted")
AT_DESK = Prefetch(DeskStay, f"phone = wanted AND ended_at IS NULL {_FEW}")
CONVERSATIONS = Prefetch(
    Conversation, f"phone = wanted AND ended_at IS NULL ORDER BY started_at DESC {_FEW}"
)


def conversation_reads(config: Config) -> list[Prefetch[Any]]:
    """Returns all that joining, routing, opening a session and passing an SMS on read."""
    reads: list[Prefetch[Any]] = [CONVERSATIONS, AT_DESK]
    if config.agency.sessions:
        reads += [SESSION, OWED_SMS, FINDINGS, DETAILS, SUBSCRIPTIONS]
        reads += [FIRST_QUERIES, UNPLACED_TALLIES]
    return [*reads, BLACKLIST_ENTRY, CALLS] if config.agency.call_centre else reads


def details_of(tx: Transaction, findings: Sequence[StoredFinding]) -> dict[UUID, Mapping[str, Any]]:
    def is_at_hand(finding: StoredFinding) -> bool:
        is_new = finding in tx.unwritten(StoredFinding)
        return is_new or finding in tx.prefetched(FINDINGS, finding.phone)

    if not findings:
        return {}
    if tx.has_prefetched(DETAILS) and all(map(is_at_hand, findings)):
        details = tx.known(DETAILS)
    else:
        details = tx.all(FindingDetail, among(FindingDetail.c.id, (each.id for each in findings)))
    return {each.id: each.fields for each in details}


class PhoneState:
    """The state of a phone that is locked, with all that the step has changed so far."""

    def __init__(self, tx: Transaction, agency: Agency, phone: str) -> None:
        if phone not in tx.phones:
            raise LookupError("the phone is not locked")
        self._tx = tx
        self._agency = agency
        self._phone = phone
        # Anonymous senders share one empty number, so nothing stored under it belongs to this one.
        self.is_somebody = not is_anonymous(phone)

    @property
    def session(self) -> Session | None:
        """Returns the session that has not ended."""
        sessions = self._own(SESSION) if self._agency.sessions and self.is_somebody else []
        return next((each for each in sessions if not each.ended_at), None)

    @property
    def blacklist_level(self) -> int | None:
        entries = self._own(BLACKLIST_ENTRY) if self._agency.call_centre else []
        return entries[0].level if entries else None

    @property
    def calls(self) -> list[AnnouncedCall]:
        """Returns the announced calls, the latest first."""
        calls = self._own(CALLS) if self._agency.call_centre else []
        return sorted(calls, key=lambda call: call.announced_at, reverse=True)

    @property
    def unstarted_queries(self) -> list[LocationQuery]:
        queries = self._own(UNFINISHED_QUERIES)
        return [each for each in queries if not (each.finished_at or each.lease or each.client)]

    @property
    def conversation(self) -> Conversation | None:
        """Returns the newest conversation that has not ended."""
        live = [each for each in self._own(CONVERSATIONS) if self.is_somebody and not each.ended_at]
        return max(live, key=lambda each: each.started_at, default=None)

    def stay_of(self, conversation: Conversation) -> DeskStay | None:
        """Returns the conversation's present stay at the desk."""
        self._complete(AT_DESK, DeskStay.c.part_of == conversation.id)
        stays = (each for each in self._own(AT_DESK) if not each.ended_at)
        return next((each for each in stays if each.part_of == conversation.id), None)

    def owed_sms(self, session: Session) -> Iterator[InboundSms]:
        """Yields in order the SMS with text that is not in the outbox yet."""
        if not self._is_cut_short(OWED_SMS):
            owed = [sms for sms in self._own(OWED_SMS) if sms.owed and sms.session_id == session.id]
            yield from sorted(owed, key=lambda sms: sms.position or float("inf"))
            return
        c, last = InboundSms.c, 0
        its = c.phone == self._phone, c.owed, c.session_id == session.id
        while page := self._tx.all(
            InboundSms, *its, c.position > last, order_by=c.position, limit=MOST_PREFETCHED
        ):
            yield from page
            last = page[-1].position

    def first_queries(self, locating: Session) -> list[LocationQuery]:
        return [each for each in self._own(FIRST_QUERIES) if each.session_id == locating.id]

    def unplaced_tallies(self, live: Session) -> list[Tally]:
        self._complete(UNPLACED_TALLIES, Tally.c.session_id == live.id, Tally.c.region.is_(None))
        tallies = self._tx.known(UNPLACED_TALLIES)
        return [each for each in tallies if each.session_id == live.id and each.region is None]

    def subscriptions_of(self, live: Session) -> list[Subscription]:
        c = Subscription.c
        self._complete(SUBSCRIPTIONS, c.phone == self._phone, c.session_id == live.id)
        return [each for each in self._own(SUBSCRIPTIONS) if each.session_id == live.id]

    def subscriptions_covering(self, moment: datetime) -> list[Subscription]:
        if self._is_cut_short(SUBSCRIPTIONS) or moment < self._tx.read_at - _RECENT:
            c = Subscription.c
            self._tx.all(Subscription, c.phone == self._phone, c.ends_at >= moment)
        return [
            each for each in self._own(SUBSCRIPTIONS) if each.starts_at <= moment <= each.ends_at
        ]

    def newest_findings(self, since: datetime) -> list[StoredFinding]:
        """Returns the last few findings of each source, the oldest first."""
        findings = self._known_findings(since)
        of_sources = ([each for each in findings if each.source == source] for source in SOURCES)
        newest = {each for of_source in of_sources for each in of_source[-MOST_PREFETCHED:]}
        return [each for each in findings if each in newest]

    def findings_between(self, start: datetime, end: datetime) -> list[StoredFinding]:
        """Returns all findings of that time, the oldest first."""
        prefetched = self._tx.prefetched(FINDINGS, self._phone)
        counts = Counter(each.source for each in prefetched if each.received_at >= start)
        if MOST_PREFETCHED in counts.values():
            c = StoredFinding.c
            self._tx.all(StoredFinding, c.phone == self._phone, c.received_at.between(start, end))
        return [each for each in self._known_findings(start) if each.received_at <= end]

    def _known_findings(self, since: datetime) -> list[StoredFinding]:
        findings = self._own(FINDINGS) if self.is_somebody else []
        lately = (each for each in findings if each.received_at >= since)
        return sorted(lately, key=lambda finding: finding.received_at)

    def _is_cut_short(self, prefetch: Prefetch[R]) -> bool:
        return len(self._tx.prefetched(prefetch, self._phone)) == MOST_PREFETCHED

    def _complete(self, prefetch: Prefetch[R], *where: Condition) -> None:
        """Reads the rows that meet `where`, if the prefetch may have left some of them out."""
        if self._is_cut_short(prefetch):
            self._tx.all(prefetch.kind, *where)

    def _own(self, prefetch: Prefetch[R]) -> list[R]:
        return [each for each in self._tx.known(prefetch) if vars(each)["phone"] == self._phone]
