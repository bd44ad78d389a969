"""The state of a whole deployment at one moment. It holds no personal data. Ages are seconds."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from uuid import UUID

from gateway.config.values import OperatorName, Source

# A worker reports every 2 s.
SILENT_AFTER = 15
# How long an event counts as recent, and a peer's last failure as its present state.
RECENT = 900

Health = Literal["up", "down", "unknown"]
QueueName = Literal["dispatch", "operator", "location"]


@dataclass(frozen=True)
class DatabaseState:
    commits_are_synchronous: bool
    standbys: int
    # None when the role may not see which they are.
    synchronous_standbys: int | None
    commits_waiting: int


@dataclass(frozen=True)
class NodeState:
    name: str
    version: str
    uptime: float
    age: float
    is_alive: bool


@dataclass(frozen=True)
class LinkState:
    """Of a node that is alive."""

    operator: OperatorName
    node: str
    is_up: bool
    reason: str


@dataclass(frozen=True)
class LastCall:
    """Peers are not probed, so their health is that of the last real call."""

    health: Health = "unknown"
    age: float | None = None
    seconds: float | None = None
    error: str | None = None


@dataclass(frozen=True)
class SourceState:
    source: Source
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
class Pile:
    count: int = 0
    age: float = 0  # of the oldest


@dataclass(frozen=True)
class RegionState:
    region: int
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
class RecentEvent:
    occurred_at: datetime
    kind: str
    detail: str
    region: int | None
    sms_id: UUID | None
    session_id: UUID | None


@dataclass(frozen=True)
class Overview:
    taken_at: datetime
    database: DatabaseState
    nodes: list[NodeState]
    links: dict[OperatorName, list[LinkState]]
    sources: list[SourceState]
    urls: list[UrlState]
    backlog: dict[QueueName, Pile]
    regions: list[RegionState]
    locating: int  # sessions that have no region yet
    events: list[RecentEvent]  # the newest first
    recent_events: dict[str, int]
