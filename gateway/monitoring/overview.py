"""The state of a whole deployment at one moment. It holds no personal data. Ages are seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal
from uuid import UUID

from gateway.centre.peers import LastCall
from gateway.config.values import OperatorName, ServiceName, Source
from gateway.store.tables import Party, SetAsideQueue, StrandedCause

# A worker reports every 2 s.
SILENT_AFTER = 15

# The heartbeat is a channel with this id and name.
HEARTBEAT = "heartbeat"

QueueName = Literal["dispatch", "operator", "location"]


@dataclass(frozen=True)
class DatabaseState:
    commits_are_synchronous: bool
    standbys: int
    # None when the role may not see which they are.
    synchronous_standbys: int | None
    commits_waiting: int
    expects_standby: bool


@dataclass(frozen=True)
class NodeState:
    name: str
    version: str
    uptime: float
    age: float
    is_alive: bool
    stalled: Sequence[str]  # the tasks of a living worker that do not move
    region_sources: Sequence[str] | None  # None if no SMS is routed by it, or it does not say
    configuration: str | None  # the digest of what a living node runs, if it says
    reload_problem: str | None


@dataclass(frozen=True)
class LinkState:
    """Of a node that is alive."""

    operator: OperatorName
    node: str
    is_up: bool
    reason: str


@dataclass(frozen=True)
class OperatorHealth:
    name: OperatorName
    quiet_for: float  # since its last SMS or receipt
    quiet_after: float | None
    refusal: str | None  # why it takes none of our SMS
    refusal_age: float
    test_sms_error: str | None
    test_sms_age: float


@dataclass(frozen=True)
class SourceState:
    source: Source | Literal["GIS"]
    operator: OperatorName | None
    last_call: LastCall

    @property
    def name(self) -> str:
        return f"{self.source} {self.operator or ''}".strip()


@dataclass(frozen=True)
class UrlState:
    region: int
    url: str
    last_call: LastCall


@dataclass(frozen=True)
class ServiceState:
    agency: ServiceName
    region: int
    calls: dict[str, LastCall]  # by URL

    @property
    def is_reachable(self) -> bool:
        return any(each.health != "down" for each in self.calls.values())


@dataclass(frozen=True)
class UntakenIncidents:
    party: Party
    region: int  # the destination's
    desk_region: int  # whose dispatchers have to telephone
    telephone: str
    public_ids: list[str]
    age: float  # of the oldest


@dataclass(frozen=True)
class ExchangeState:
    errors: dict[str, str | None]  # for each node whose exchange process lives
    extensions: int
    queued: int
    claimed: int
    waiting: int  # for an extension, or for the next attempt

    @property
    def is_up(self) -> bool:
        return not all(self.errors.values())


@dataclass(frozen=True)
class Pile:
    count: int = 0
    age: float = 0  # of the oldest


@dataclass(frozen=True)
class RegionState:
    region: int
    is_reachable: bool | None  # None without a destination of its own
    failure_age: float | None  # of its last call, while every URL is failing
    is_desk: bool
    waiting: Pile
    failed_sms: Pile
    failed_other: Pile  # statuses, receipts and location data
    open: int
    held: Pile
    dispatcher_silent: int
    sender_silent: int

    @property
    def failed(self) -> int:
        return self.failed_sms.count + self.failed_other.count


@dataclass(frozen=True)
class StrandedSender:
    region: int | None
    cause: StrandedCause
    age: float
    session_id: UUID | None
    delivery_id: int | None
    sms_id: UUID | None
    alike: int  # how many are stranded in this region for this cause


@dataclass(frozen=True)
class RecentEvent:
    occurred_at: datetime
    kind: str
    detail: str
    region: int | None
    sms_id: UUID | None
    session_id: UUID | None


@dataclass(frozen=True)
class Certificate:
    key: str  # the setting that names its file
    expires_at: datetime
    seconds_left: float


@dataclass(frozen=True)
class FailingChannel:
    name: str
    error: str


@dataclass(frozen=True)
class Quarter:
    first_day: date
    availability: float | None  # in per cent; None while the ledger is empty
    budget_left_seconds: float


@dataclass(frozen=True)
class Overview:
    taken_at: datetime
    configuration: str  # the digest of the reader's own
    ignored_settings: list[str]  # those made on screen that clash with the reader's file
    database: DatabaseState
    nodes: list[NodeState]
    links: dict[OperatorName, list[LinkState]]
    operators: list[OperatorHealth]
    sources: list[SourceState]
    urls: list[UrlState]
    services: list[ServiceState]
    untaken: list[UntakenIncidents]
    exchange: ExchangeState | None
    backlog: dict[QueueName, Pile]
    regions: list[RegionState]
    locating: int  # sessions that have no region yet
    events: list[RecentEvent]  # the newest first
    recent_events: dict[str, int]
    refused_logins: dict[str, int]  # by service
    set_aside: dict[SetAsideQueue, int]
    stranded: list[StrandedSender]  # the longest waits first; in a flood, not all
    certificates: list[Certificate]
    channels: list[FailingChannel]
    acknowledged: dict[str, str | None]  # by whom, for the id of each problem that is being sent
    quarter: Quarter
    addresses_dated: str | None  # the day of the register's data, if it is loaded

    def bound(self, operator: OperatorName) -> int:
        return sum(link.is_up for link in self.links[operator])

    @property
    def configurations(self) -> set[str]:
        return {self.configuration, *(n.configuration for n in self.nodes if n.configuration)}

    def lacks_regions(self, node: NodeState) -> bool:
        is_gis_down = any(s.source == "GIS" and s.last_call.health == "down" for s in self.sources)
        return node.region_sources == [] or (node.region_sources == ["gis"] and is_gis_down)

    def stranded_piles(self) -> dict[tuple[int | None, StrandedCause], Pile]:
        piles: dict[tuple[int | None, StrandedCause], Pile] = {}
        for each in self.stranded:
            piles.setdefault((each.region, each.cause), Pile(each.alike, each.age))
        return piles
