"""The sections of the configuration file. docs/configuration.md explains each key."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, IPvAnyNetwork, SecretStr, model_validator

from gateway.config.values import (
    Address,
    Count,
    File,
    Folder,
    Listen,
    Number,
    Operator,
    PasswordHash,
    PhoneNumber,
    PushOperation,
    RegionCode,
    RegionOrNational,
    ReplyText,
    Seconds,
    SecondsOrZero,
    SenderAddress,
    Source,
    Url,
    Urls,
    Whole,
)

LOCATIONS_PER_MINUTE = 600


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class Tls(Section):
    """Our side of a TLS connection to a peer."""

    ca_file: File | None = None
    cert_file: File | None = None
    key_file: File | None = None

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class DatabaseSettings(Section):
    url: SecretStr | None = None
    embedded: Folder | None = None
    schema_name: str | None = Field(None, alias="schema", pattern=r"^[a-z_][a-z0-9_]{0,40}$")
    timeout: Seconds = 5
    pool_size: Count = 8
    expect_standby: bool | None = None

    @model_validator(mode="after")
    def _one_database(self) -> Self:
        if (self.url is None) == (self.embedded is None):
            raise ValueError("give either url or embedded")
        return self


class ServerTls(Section):
    cert_file: File
    key_file: File
    client_ca_file: File | None = None


class SoapSettings(Section):
    listen: Listen = Address("127.0.0.1", 8155)
    public_url: Url | None = None
    processes: Count = 2
    threads: Count = 160
    tls: ServerTls | None = None
    trusted_proxies: list[IPvAnyNetwork] = []
    max_request_bytes: Count = 262_144
    max_nesting: Count = 32
    # In each process. Fewer than `threads`, so that slow sources cannot starve `SendSms`.
    max_waiting_localizations: Count = 128

    @model_validator(mode="after")
    def _threads_are_left(self) -> Self:
        if self.max_waiting_localizations >= self.threads:
            raise ValueError("max_waiting_localizations must be less than threads")
        return self


class Login(Section):
    name: str = Field(pattern=r"^[^:\x00-\x1f\x7f]{1,64}$")
    password: Annotated[SecretStr, Field(min_length=1)] | None = None
    password_hash: PasswordHash | None = None

    @property
    def has_password(self) -> bool:
        return self.password is not None or self.password_hash is not None

    @model_validator(mode="after")
    def _one_password(self) -> Self:
        if self.password and self.password_hash:
            raise ValueError("give either password or password_hash")
        return self


class Client(Login):
    networks: list[IPvAnyNetwork] = []
    certificate_name: str | None = None
    region: RegionCode | None = None
    locations_per_minute: Count = LOCATIONS_PER_MINUTE

    @model_validator(mode="after")
    def _can_be_recognised(self) -> Self:
        if not (self.has_password or self.networks or self.certificate_name):
            raise ValueError("needs password, password_hash, networks or certificate_name")
        return self


class ConsoleUser(Login):
    @model_validator(mode="after")
    def _needs_password(self) -> Self:
        if not self.has_password:
            raise ValueError("needs password or password_hash")
        return self


class ConsoleSettings(Section):
    users: list[ConsoleUser] = Field([], alias="user")
    login_for: Seconds = 8 * 3600


class SmppSettings(Section):
    host: str = Field(min_length=1)
    port: Whole = Field(2775, ge=1, le=65535)
    system_id: str = Field(pattern=r"^[ -~]{1,15}$")
    password: SecretStr = SecretStr("")
    system_type: str = Field("", pattern=r"^[ -~]{0,12}$")
    bind: Literal["transceiver", "separate"] = "transceiver"
    tls: Tls | None = None
    window: Count = 10
    rate: Annotated[Number, Field(gt=0)] = 50
    enquire_link: Seconds = 15
    response_timeout: Seconds = 10
    rebind_max: Seconds = 5
    default_coding: Literal["gsm", "gsm-packed", "latin-1"] = "gsm"
    submit_id_base: Literal["text", "hex", "decimal"] = "text"
    receipt_id_base: Literal["text", "hex", "decimal"] = "text"


class BackupRoute(Section):
    operator: Operator
    receipt_timeout: Seconds = 60


class OperatorSettings(Section):
    smpp: SmppSettings | None = None
    dloc_url: Url | None = None
    dloc_tls: Tls | None = None
    receipt_timeout: Seconds = 60
    backup: list[BackupRoute] = Field([], max_length=2)
    quiet_after: Seconds | None = None


class EposSettings(Section):
    url: Url
    tls: Tls | None = None


class LocationSettings(Section):
    dloc_timeout: Seconds = 10
    epos_timeout: Seconds = 10
    late_answer_wait: SecondsOrZero = 20
    subscription_back: SecondsOrZero = 300
    subscription_for: Seconds = 1800
    subscription_max: Seconds = 10800
    point_radius: Count = 100
    dloc_schema: File | None = None
    boundaries: File | None = None
    gis_url: Url | None = None
    gis_tls: Tls | None = None
    gis_timeout: Seconds = 0.5
    concurrency: Count = 200

    def timeout_of(self, source: Source) -> float:
        return self.epos_timeout if source == "EPOS" else self.dloc_timeout


class Destination(Section):
    region: RegionCode | None = None
    urls: Urls
    operation_urls: dict[PushOperation, Urls] = {}
    requester: str | None = None
    max_sessions: Count | None = None
    fallback: list[RegionOrNational] = Field([], max_length=15)
    tls: Tls | None = None

    def urls_for(self, operation: PushOperation) -> list[str]:
        return self.operation_urls.get(operation, self.urls)


class DeliverySettings(Section):
    cycles: Count = 2
    timeout: Seconds = 5
    url_cooldown: SecondsOrZero = 0
    redeliver_after: Seconds = 30
    redeliver_for: SecondsOrZero = 3600
    concurrency: Count = 32


class InboundSettings(Section):
    join_window: Seconds = 600
    fragment_wait: Seconds | None = None
    late_fragments: Literal["resend", "store"] = "resend"
    placeholder: str = Field("[chybí část zprávy]", min_length=1, max_length=100)


class OutboundSettings(Section):
    default_operator: Operator | None = None
    senders: list[SenderAddress] = []
    submit_timeout: Seconds = 60
    strip_diacritics: bool = True
    diacritics_table: File | None = None


class SessionSettings(Section):
    order: list[Source] = ["AML", "DLOC", "EPOS"]
    deadline: Seconds = 10
    waits: dict[Source, SecondsOrZero] = {}
    timeout: Seconds = 3600
    decide_early: bool = False
    default_region: RegionCode | None = None

    @property
    def longest_wait(self) -> float:
        """Just under the deadline, which leaves time to commit and to start the push."""
        return self.deadline - min(0.5, self.deadline / 4)

    def wait_for(self, source: Source) -> float:
        return min(self.waits.get(source, self.longest_wait), self.longest_wait)

    @model_validator(mode="after")
    def _sources_fit(self) -> Self:
        if len(set(self.order)) != len(self.order):
            raise ValueError("order names a source twice")
        if any(wait > self.deadline for wait in self.waits.values()):
            raise ValueError("waits must not exceed deadline")
        return self


class Replies(Section):
    received: ReplyText = ""
    held: ReplyText = ""
    delivered: ReplyText = ""
    accepted: ReplyText = ""
    unavailable: ReplyText = ""


class Escalation(Section):
    undelivered: Seconds = 30
    held: Seconds = 120
    unanswered: Seconds = 180


class ProbeSettings(Section):
    interval: SecondsOrZero = 60
    by_soap: bool = False
    phone: PhoneNumber | None = None
    sms_interval: Seconds = 3600


class BlacklistSettings(Section):
    refusal: ReplyText = "Vase cislo je pro tisnove SMS blokovano. V tisni volejte 112."
    refusal_period: Seconds = 86400


class RegisteredOnly(Section):
    enabled: bool = False
    refusal: ReplyText = "Tisnove SMS jsou jen pro registrovane uzivatele. V tisni volejte 112."
    refusal_period: Seconds = 3600


class Throttle(Section):
    percent: Annotated[Number, Field(gt=0, le=100)] | None = None
    report_valid_for: Seconds = 300


class Watchdog(Section):
    dispatcher_silent: Seconds = 120
    sender_silent: Seconds = 300


class Calls(Section):
    valid_for: Seconds = 900


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["json", "text"] = "json"
