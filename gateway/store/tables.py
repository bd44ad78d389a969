"""The tables as the code sees them. sql/ defines and explains them; a test keeps the two equal.

A step inserts in the order of this file. So a table stands after those that it refers to, and
InboundSms before OutboundSms, which gives an SMS its position before the reply that it causes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import field
from datetime import datetime
from typing import Any, Literal
from uuid import UUID, uuid4

from gateway.config.values import OperatorName, PushOperation, Role, ServiceName, Source
from gateway.store.record import Record, generated

PushKind = Literal["sms", "report", "localization", "aml"]
PushState = Literal["pending", "failed", "delivered", "moved", "dismissed", "omitted", "desk"]
Party = Literal[ServiceName, "dispatch"]
ServicePushState = Literal["pending", "failed", "unroutable", "taken", "withdrawn", "dropped"]
# A call passes through its states in this order, and never goes back.
CallState = Literal["placed", "trying", "queued", "answered"]
CallOutcome = Literal["needless", "waited", "hung_up", "busy", "failed", "lost"]
DispatcherState = Literal["ready", "busy", "away"]
TurnOutcome = Literal["ended", "handed", "lost"]
AreaKind = Literal["street", "part", "town", "district"]
ReturnCause = Literal["untaken", "reply_lost"]
TimerKind = Literal["route", "join", "idle", "watchdog", "submit", "receipts"]
SessionKind = Literal["EMERGENCY", "INFORMATION", "MALICIOUS", "CANCELLED"]
RegionSource = Literal["AML", "DLOC", "EPOS", "ROUND_ROBIN", "DEFAULT", "MOVE", "CALL", "FALLBACK"]
EndReason = Literal["dispatch", "timeout", "refused", "supervisor", "handled"]
StrandedCause = Literal["undelivered", "held", "unanswered", "unattended"]
ChangeKind = Literal[
    "begun",
    "routed",
    "held",
    "opened",
    "accepted",
    "stranded",
    "rang",
    "taken",
    "handed_over",
    "handed_back",
    "came_back",
    "put_first",
    "assigned",
    "shared",
    "moved",
    "dismissed",
    "made_real",
    "sms_left",
    "session_ended",
    "session_renewed",
    "passed_on",
    "incident_cancelled",
    "joined",
    "left_incident",
    "told",
    "call_reached",
    "ended",
]
Flag = Literal["DISPATCHER_SILENT", "SENDER_SILENT"]
RefusalCause = Literal["blacklist", "unregistered"]
SetAsideQueue = Literal["intake", "timer", "push", "submission", "location_query"]
OutageCause = Literal["stopped", "database", "standby", "stalled", "soap", "certificate", "unknown"]
Measure = Literal["received", "sent", "sessions", "handed", "taken", "fragments"]


class Push(Record, table="push"):
    id: int = generated()
    request_id: str
    kind: PushKind
    operation: PushOperation
    arguments: Mapping[str, Any]
    phone: str
    region: int
    state: PushState = "pending"
    created_at: datetime
    failed_at: datetime | None = None
    delivered_at: datetime | None = None
    sms_id: UUID | None = None
    session_id: UUID | None = None
    subscription_id: str | None = None
    finding_id: UUID | None = None
    handover: int = 0
    due_at: datetime | None
    lease: str | None = None
    lane: str = generated()


class PushAttempt(Record, table="push_attempt"):
    id: int = generated()
    push_id: int
    url: str
    started_at: datetime
    seconds: float
    error: str | None


class Timer(Record, table="timer", once_by=("due_at", "subject", "kind")):
    id: int = generated()
    kind: TimerKind
    phone: str
    subject: UUID
    due_at: datetime


class Event(Record, table="event"):
    id: int = generated()
    occurred_at: datetime
    kind: str
    detail: str
    region: int | None
    sms_id: UUID | None
    session_id: UUID | None


class AuditEntry(Record, table="audit_entry"):
    id: int = generated()
    occurred_at: datetime
    actor: str
    action: str
    phone: str | None
    request_id: str | None
    detail: str | None


class Node(Record, table="node", key=("name",)):
    name: str
    version: str
    started_at: datetime
    seen_at: datetime
    links: Mapping[str, Any]


class NodeProgress(Record, table="node_state", key=("name",)):
    name: str
    stalled: Sequence[str]
    region_sources: Sequence[str]
    configuration: str
    reload_problem: str | None
    urls: Mapping[str, list[str]]
    certificates: Mapping[str, str] = field(default_factory=dict)


class DeploymentState(Record, table="deployment"):
    id: bool
    agency: str | None
    clock_seen_at: datetime
    had_standby: bool
    probed_at: datetime | None
    test_sms_at: datetime | None
    configuration: Mapping[str, str] | None = None


class Probe(Record, table="probe", key=("name",)):
    name: str
    started_at: datetime
    seconds: float
    error: str | None
    proven_at: datetime | None


class OperatorState(Record, table="operator_state", key=("operator",)):
    operator: OperatorName
    heard_at: datetime
    refusals: int = 0
    refusal: str | None = None
    refused_at: datetime | None = None


class RefusedLogin(Record, table="refused_login"):
    id: int = generated()
    occurred_at: datetime
    service: str
    count: int


class Conversation(Record, table="sender_conversation"):
    id: UUID
    phone: str
    operator: OperatorName
    receiver: str
    region: int | None
    session_id: UUID | None = None
    started_at: datetime
    arrived_at: datetime
    active_at: datetime
    is_shared: bool = False
    ended_at: datetime | None = None
    kind: SessionKind | None = None
    urgent_at: datetime | None = None
    is_training: bool = False


class Change(Record, table="conversation_change"):
    id: int = generated()
    conversation_id: UUID
    occurred_at: datetime
    kind: ChangeKind
    actor: str | None
    region: int | None
    from_region: int | None
    detail: str | None


class InboundSms(Record, table="inbound_sms"):
    id: UUID = field(default_factory=uuid4)
    position: int = generated()
    operator: OperatorName
    phone: str
    receiver: str
    reference: int | None
    fragment_count: int
    missing: Sequence[int] = field(default_factory=list)
    text: str = ""
    is_aml: bool = False
    sent_at: datetime | None
    received_at: datetime
    completed_at: datetime | None = None
    owed: bool = False
    version: int = 0
    session_id: UUID | None = None
    subscription_id: str | None = None
    blacklist_level: int | None = None
    refusal: RefusalCause | None = None
    conversation_id: UUID | None = None
    heard_at: datetime | None = None


class InboundFragment(Record, table="inbound_fragment"):
    id: int = generated()
    sms_id: UUID
    number: int
    coding: str
    data: bytes
    raw: bytes
    received_at: datetime
    duplicate: bool
    node: str | None = None
    account: str | None = None


class OutboundSms(Record, table="outbound_sms"):
    id: UUID = field(default_factory=uuid4)
    position: int = generated()
    phone: str
    operator: OperatorName
    sender: str
    text: str
    created_at: datetime
    state: Literal["pending", "sent", "delivered", "undelivered", "failed"] = "pending"
    error: str | None = None
    sent_at: datetime | None = None
    delivered_at: datetime | None = None
    session_id: UUID | None = None
    template: str | None = None
    automatic: str | None = None
    client: str | None = None
    client_region: int | None = None
    client_sms_id: str | None = None
    request_id: str | None = None
    request_key: str | None = None
    fingerprint: str | None = None
    conversation_id: UUID | None = None


class Submission(Record, table="submission"):
    id: UUID = field(default_factory=uuid4)
    position: int = generated()
    sms_id: UUID
    route: int
    operator: OperatorName
    phone: str
    sender: str
    text: str
    urgent: bool
    fragment_count: int
    accepted_count: int = 0
    state: Literal["pending", "accepted", "failed"] = "pending"
    error: str | None = None
    created_at: datetime
    due_at: datetime | None
    lease: str | None = None
    lane: str = generated()


class OutboundFragment(Record, table="outbound_fragment"):
    id: UUID = field(default_factory=uuid4)
    submission_id: UUID
    number: int
    operator: OperatorName
    phone: str
    message_id: str
    accepted_at: datetime
    state: str | None = None
    done_at: datetime | None = None
    node: str | None = None
    account: str | None = None


class StoredReceipt(Record, table="receipt"):
    id: int = generated()
    operator: OperatorName
    phone: str
    message_id: str
    state: str
    error: str | None
    done_at: datetime | None
    received_at: datetime
    raw: bytes
    fragment_id: UUID | None = None


class WaitingReceipt(Record, table="waiting_receipt"):
    id: int
    message_ids: Sequence[str]


class TakenMessage(Record, table="taken_message", key=("digest",)):
    digest: str
    taken_at: datetime


class LocationQuery(Record, table="location_query"):
    id: UUID = field(default_factory=uuid4)
    source: Source
    phone: str
    operator: OperatorName | None = None
    trigger: Literal["SMS", "TiV"]
    triggered_at: datetime
    created_at: datetime
    client: str | None = None
    requester: str | None = None
    request_id: str | None = None
    sms_id: UUID | None = None
    session_id: UUID | None = None
    subscription_id: str | None = None
    race_id: UUID | None = None
    aml: bytes | None = None
    finished_at: datetime | None = None
    code: int | None = None
    error: str | None = None
    finding_id: UUID | None = None
    due_at: datetime | None
    lease: str | None = None
    lane: str = generated()


class StoredFinding(Record, table="finding"):
    id: UUID
    source: Source
    phone: str
    received_at: datetime
    content: Mapping[str, Any]
    region: int | None
    inside_one_region: bool
    satellite: bool
    bounds: Sequence[float] | None
    sms_id: UUID | None
    subscription_id: str | None


class FindingDetail(Record, table="finding_detail"):
    id: UUID
    fields: Mapping[str, Any]


class Handset(Record, table="handset"):
    id: str
    phone: str
    seen_at: datetime


class UnnamedPosition(Record, table="unnamed_position"):
    id: int = generated()
    imei: str | None
    received_at: datetime
    form: bytes


class Subscription(Record, table="subscription"):
    id: str
    request_id: str
    phone: str
    client: str | None = None
    region: int | None
    session_id: UUID | None = None
    created_at: datetime
    starts_at: datetime
    ends_at: datetime
    announced: bool = False
    handover: int = 0
    changed: bool = False
    position: int | None = generated()


class Session(Record, table="session"):
    id: UUID
    position: int = generated()
    phone: str
    operator: OperatorName
    receiver: str
    subscription_id: str
    state: Literal["locating", "held", "open", "ended"] = "locating"
    region: int | None = None
    region_source: RegionSource | None = None
    region_reason: str | None = None
    started_at: datetime
    opened_at: datetime | None = None
    accepted_at: datetime | None = None
    active_at: datetime
    ended_at: datetime | None = None
    end_reason: EndReason | None = None
    kind: SessionKind | None = None
    replies: Sequence[str] = field(default_factory=list)
    registered: bool | None = None
    turn: Literal["dispatcher", "sender"] | None = None
    turn_since: datetime | None = None
    watchdog: Flag | None = None
    conversation_id: UUID | None = None


class SessionMove(Record, table="session_move"):
    id: int = generated()
    session_id: UUID
    from_region: int
    to_region: int
    moved_at: datetime


class Stranding(Record, table="stranding"):
    id: UUID = field(default_factory=uuid4)
    phone: str
    session_id: UUID | None
    cause: StrandedCause
    began_at: datetime
    handled_since: datetime
    look_again_at: datetime | None = None
    told: bool = False
    conversation_id: UUID | None = None


class Tally(Record, table="tally"):
    id: int = generated()
    occurred_at: datetime
    region: int | None
    operator: OperatorName
    measure: Measure
    session_id: UUID | None


class BlacklistEntry(Record, table="blacklist_entry", key=("phone",)):
    phone: str
    level: int
    region: int | None
    dispatcher: str
    reason: str | None
    listed_at: datetime


class Template(Record, table="template", key=("code", "language")):
    code: str
    language: str
    text: str
    sort_order: int
    classifications: Sequence[str]
    event_kind: str | None
    region: int | None = None
    further_kinds: Sequence[str] = field(default_factory=list)
    incident_types: Sequence[str] = field(default_factory=list)

    @property
    def kinds(self) -> list[str]:
        return [*filter(None, [self.event_kind]), *self.further_kinds]

    @property
    def labels(self) -> list[str]:
        """Returns all by which a dispatcher can find it."""
        return [*self.classifications, *self.incident_types, *self.kinds]


class DispatcherReport(Record, table="dispatcher_report", key=("region",)):
    region: int
    active: int
    reported_at: datetime


class AnnouncedCall(Record, table="announced_call"):
    id: int = generated()
    phone: str
    region: int
    announced_at: datetime
    dispatcher: str | None = None
    operator: OperatorName | None = None
    lat: float | None = None
    lon: float | None = None
    radius: float | None = None
    ended_at: datetime | None = None


class Dispatcher(Record, table="dispatcher", key=("name",)):
    name: str
    region: int | None
    state: DispatcherState
    state_since: datetime
    seen_at: datetime
    muted_at: datetime | None = None
    sounded_at: datetime | None = None


class DeskStay(Record, table="conversation"):
    """A conversation's stay at the desk. `part_of` names the conversation."""

    id: UUID
    phone: str
    session_id: UUID | None = None
    region: int
    operator: OperatorName
    receiver: str
    sms_id: UUID | None = None
    started_at: datetime
    waiting_since: datetime
    holder: str | None = None
    offered_to: str | None = None
    draft: str = ""
    draft_template: str | None = None
    record: Mapping[str, str] = field(default_factory=dict)
    ended_at: datetime | None = None
    kind: SessionKind | None = None
    part_of: UUID | None = None
    versions: Mapping[str, int] = field(default_factory=dict)
    came_back: ReturnCause | None = None


class DeskReturn(Record, table="desk_return", key=("conversation_id",)):
    conversation_id: UUID
    phone: str
    dispatcher: str
    region: int
    cause: ReturnCause
    created_at: datetime
    due_at: datetime


class DeskTurn(Record, table="desk_turn"):
    id: int = generated()
    conversation_id: UUID  # This names the stay.
    dispatcher: str
    region: int
    rang_at: datetime | None
    taken_at: datetime
    left_at: datetime | None = None
    outcome: TurnOutcome | None = None
    record: Mapping[str, str] = field(default_factory=dict)


class SetAsideItem(Record, table="set_aside_item"):
    id: int = generated()
    queue: SetAsideQueue
    timer_id: int | None = None
    push_id: int | None = None
    submission_id: UUID | None = None
    query_id: UUID | None = None
    phone: str
    region: int | None = None
    sms_id: UUID | None = None
    hides_sms: bool = False
    kept: str | None = None
    content: bytes | None = None
    attempts: int
    error: str
    set_aside_at: datetime
    due_at: datetime | None = None
    dismissed_at: datetime | None = None


class AddressSet(Record, table="address_set", key=("dated",)):
    dated: str
    credit: str
    houses: int
    loaded_at: datetime


class Area(Record, table="address_area", key=("kind", "code")):
    kind: AreaKind
    code: int
    name: str
    label: str
    district: str
    lat: float
    lon: float
    houses: int


class Block(Record, table="address_block"):
    id: int
    street_code: int | None
    street: str
    part_code: int
    part: str
    town_code: int
    town: str
    district: str
    region: int | None
    houses: int
    west: float
    south: float
    east: float
    north: float


class House(Record, table="address_house", key=("code",)):
    code: int
    block_id: int
    number: int
    orientation: int | None
    lat: float
    lon: float
    is_ev: bool
    is_placed: bool
    letter: str


class AddressWord(Record, table="address_word", key=("word",)):
    word: str
    keys: Sequence[str]
    blocks: Sequence[int]
    in_district: Sequence[int]


class OwnPoint(Record, table="own_point"):
    id: int = generated()
    name: str
    lat: float
    lon: float
    keys: Sequence[str]


class Account(Record, table="account", key=("name",)):
    name: str
    full_name: str = ""
    role: Role
    region: int | None
    extension: str | None = None
    password_hash: str | None = None
    link_digest: str | None = None
    link_until: datetime | None = None
    issuer: str | None = None
    subject: str | None = None
    is_disabled: bool = False
    version: int = 0


class Login(Record, table="login", key=("digest",)):
    digest: str
    name: str
    began_at: datetime
    extended_until: datetime | None = None


class SettingChange(Record, table="setting_change"):
    id: int = generated()
    setting: str
    value: str | None
    before: str
    changed_at: datetime
    actor: str


class TrainingNumber(Record, table="training_number", key=("phone",)):
    phone: str
    lapses_at: datetime
    actor: str


class TrainingSession(Record, table="training_session"):
    id: UUID
    conversation_id: UUID


class Disability(Record, table="disability"):
    id: int = generated()
    code: str
    name: str


class IncidentType(Record, table="incident_type"):
    id: int = generated()
    code: str
    type: str
    subtype: str

    @property
    def label(self) -> str:
        return f"{self.type} / {self.subtype}" if self.subtype else self.type


class KnownProblem(Record, table="problem"):
    id: str
    alert: str
    region: int | None
    is_critical: bool
    text: str
    size: int
    began_at: datetime
    seen_at: datetime
    acknowledged_by: str | None = None


class ChannelState(Record, table="channel"):
    id: str
    busy_until: datetime
    last_event_id: int
    error: str | None = None


class Notice(Record, table="notice", key=("channel_id", "problem_id")):
    channel_id: str
    problem_id: str
    text: str
    sent_at: datetime


class Uptime(Record, table="uptime"):
    id: int = generated()
    began_at: datetime
    ended_at: datetime
    cause_ahead: OutageCause


class PeerOutage(Record, table="peer_outage"):
    id: int = generated()
    peer: str
    cause: str
    began_at: datetime
    ended_at: datetime


class Hold(Record, table="hold", key=("phone",)):
    phone: str
    reason: str
    actor: str
    held_at: datetime


class Incident(Record, table="incident"):
    id: UUID  # This is its conversation's.
    phone: str
    created_at: datetime
    changed_at: datetime
    public_id: str | None = None
    passed_at: datetime | None = None
    version: int = 0
    region: int | None = None
    lat: float | None = None
    lon: float | None = None
    content: Mapping[str, Any] = field(default_factory=dict)
    reported: Mapping[str, Any] = field(default_factory=dict)
    is_cancelled: bool = False
    joined_to: UUID | None = None


class IncidentVersion(Record, table="incident_version"):
    id: int = generated()
    incident_id: UUID
    public_id: str
    version: int
    passed_at: datetime
    content: Mapping[str, Any]


class ServicePush(Record, table="service_push"):
    id: int = generated()
    operation: PushOperation
    request_id: str
    arguments: Mapping[str, Any]
    phone: str
    conversation_id: UUID
    party: Party
    region: int
    version: int = 0
    state: ServicePushState = "pending"
    owed_since: datetime
    taken_at: datetime | None = None
    error: str | None = None
    passed_by: str | None = None
    desk_region: int
    told_at: datetime | None = None
    told_by: str | None = None
    due_at: datetime | None
    lease: str | None = None
    lane: str = generated()


class OnCall(Record, table="on_call", key=("name",)):
    name: str
    since: datetime


class SubstituteCall(Record, table="substitute_call"):
    id: UUID = field(default_factory=uuid4)
    conversation_id: UUID
    region: int
    extension: str
    trunk: str
    state: CallState = "placed"
    placed_at: datetime
    reached: str | None = None
    claimed_by: str | None = None
    ending: str | None = None
    owner: str
    seen_at: datetime
    ended_at: datetime | None = None
    outcome: CallOutcome | None = None


class ExchangeNode(Record, table="exchange_node", key=("name",)):
    name: str
    seen_at: datetime
    error: str | None
