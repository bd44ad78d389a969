"""The sections of the configuration file. docs/configuration.md explains each key."""

import hashlib
import ipaddress
import re
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, IPvAnyNetwork, SecretStr, model_validator

from gateway.common.language import tr
from gateway.config.values import (
    Address,
    Count,
    Extension,
    File,
    Folder,
    Host,
    Listen,
    Number,
    Octet,
    OneOrList,
    Operator,
    PasswordHash,
    PhoneNumber,
    PushOperation,
    ReceiptState,
    RegionCode,
    RegionOrNational,
    ReplyText,
    Role,
    Seconds,
    SecondsOrZero,
    SenderAddress,
    ServiceName,
    Sound,
    Source,
    TimeZone,
    Url,
    Urls,
    Whole,
    as_list,
    is_loopback,
)
from gateway.geo.regions import NATIONAL

LOCATIONS_PER_MINUTE = 600

Revision = Annotated[Whole, Field(ge=1, le=3)]

_LOGIN_NAME = r"^[^:\x00-\x1f\x7f]{1,64}$"
_SIP_PORT = 5060
_OWN_ROUTES = ("soap", "healthz", "readyz", "metrics", "console", "desk", "aml")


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


class BasicLogin(Section):
    """With which we log in to a peer, by HTTP Basic."""

    name: str = Field(pattern=_LOGIN_NAME)
    password: SecretStr

    @property
    def pair(self) -> tuple[str, str]:
        return self.name, self.password.get_secret_value()


class Proxy(Section):
    url: Url = Field(pattern=r"^http://[^@/]*/?$")
    login: BasicLogin | None = None

    @model_validator(mode="before")
    @classmethod
    def _url_alone(cls, data: Any) -> Any:
        return {"url": data} if isinstance(data, str) else data


class Access(Section):
    """How an HTTP peer is reached."""

    tls: Tls | None = None
    login: BasicLogin | None = None
    proxy: Proxy | None = None


class OwnWsdl(Section):
    """A party's own WSDL files, and its names for ours."""

    wsdl: OneOrList[File] | None = None
    rename: dict[str, str] = {}

    @model_validator(mode="after")
    def _renames_in_a_file(self) -> Self:
        if self.rename and not self.wsdl:
            raise ValueError("rename needs wsdl")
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


class ServedContract(OwnWsdl):
    wsdl: File
    path: str = Field(pattern=r"^(/[A-Za-z0-9._~-]+)+$", max_length=200)

    @model_validator(mode="after")
    def _path_is_free(self) -> Self:
        first, *rest = self.path.lower().split("/")[1:]
        if first in _OWN_ROUTES and not (first == "soap" and rest):
            raise ValueError(f"path must not be /{first}, which is the gateway's own")
        return self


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
    contract: OneOrList[ServedContract] | None = None

    @model_validator(mode="after")
    def _threads_are_left(self) -> Self:
        if self.max_waiting_localizations >= self.threads:
            raise ValueError("max_waiting_localizations must be less than threads")
        return self


class Login(Section):
    name: str = Field(pattern=_LOGIN_NAME)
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
    revision: Revision = 1

    @model_validator(mode="after")
    def _can_be_recognised(self) -> Self:
        if not (self.has_password or self.networks or self.certificate_name):
            raise ValueError("needs password, password_hash, networks or certificate_name")
        return self


class ConsoleUser(Login):
    role: Role = "admin"
    region: RegionCode | None = None
    extension: Extension | None = None

    @model_validator(mode="after")
    def _needs_password(self) -> Self:
        if not self.has_password:
            raise ValueError("needs password or password_hash")
        return self


class Grant(Section):
    """The rights of the members of a group."""

    role: Role
    region: RegionCode | None = None


class OidcSettings(Section):
    issuer: Url
    client_id: str = Field(min_length=1)
    client_secret: Annotated[SecretStr, Field(min_length=1)]
    groups: dict[str, Grant] = Field(min_length=1)
    groups_claim: str = "groups"
    scopes: list[str] = ["profile"]
    timeout: Seconds = 5
    tls: Tls | None = None
    proxy: Proxy | None = None

    @model_validator(mode="after")
    def _issuer_is_protected(self) -> Self:
        issuer = urlsplit(self.issuer)
        if issuer.scheme != "https" and not is_loopback(issuer.hostname or ""):
            raise ValueError("issuer must be an https:// URL")
        return self


class ConsoleSettings(Section):
    users: list[ConsoleUser] = Field([], alias="user")
    login_for: Seconds = 16 * 3600
    oidc: OidcSettings | None = None

    @property
    def grants(self) -> list[ConsoleUser | Grant]:
        """Returns all the roles and regions that the file gives to anybody."""
        return [*self.users, *(self.oidc.groups.values() if self.oidc else ())]


class Sounds(Section):
    ring: Sound = "trill"
    sms: Sound = "beep"
    warning: Sound = "triple"
    lost: Sound = "fall"


class DeskSettings(Section):
    offer_for: SecondsOrZero = 20
    conversations: Count = 1
    # Each web process has this many threads more, for pages that wait for news.
    waiting_pages: Annotated[Whole, Field(ge=0, le=800)] = 200
    other_nodes: list[Url] = []
    chat_page: Annotated[Whole, Field(ge=5, le=500)] = 200
    sounds: Sounds = Sounds()
    warning: ReplyText = "Zneužití tísňové linky je protiprávní. Příště může být číslo blokováno."
    tiles: Url | None = Field(None, pattern=r"^https?://[\w.:-]+/.*\{z\}")
    wms: Url | None = Field(None, pattern=r"^https?://[\w.:-]+(/|$)")
    wms_layers: str = ""
    attribution: str = ""

    @model_validator(mode="after")
    def _one_base_map(self) -> Self:
        if self.tiles and self.wms:
            raise ValueError("give either tiles or wms")
        if bool(self.wms) != bool(self.wms_layers):
            raise ValueError("wms and wms_layers go together")
        return self


class Account(Section):
    """What every kind of link to a mobile operator has."""

    numbers: list[SenderAddress] | None = None
    window: Count = 10
    rate: Annotated[Number, Field(gt=0)] = 50
    response_timeout: Seconds = 10
    rebind_max: Seconds = 5
    default_coding: Literal["gsm", "gsm-packed", "latin-1"] = "gsm"
    time_zone: TimeZone = "UTC"
    validity: Annotated[Whole, Field(ge=1, le=30 * 86400)] | None = None

    @property
    def name(self) -> str:
        raise NotImplementedError


class SmppSettings(Account):
    host: str = Field(min_length=1)
    port: Whole = Field(2775, ge=1, le=65535)
    backup_hosts: list[Host] = Field([], max_length=8)
    system_id: str = Field(pattern=r"^[ -~]{1,15}$")
    password: SecretStr = SecretStr("")
    system_type: str = Field("", pattern=r"^[ -~]{0,12}$")
    bind: Literal["transceiver", "separate"] = "transceiver"
    tls: Tls | None = None
    enquire_link: Seconds = 15
    submit_id_base: Literal["text", "hex", "decimal"] = "text"
    receipt_id_base: Literal["text", "hex", "decimal"] = "text"
    service_type: str = Field("", pattern=r"^[ -~]{0,5}$")
    address_range: str = Field("", pattern=r"^[ -~]{0,40}$")
    address_ton: Octet = 0
    address_npi: Octet = 0
    source_ton: Octet | None = None
    source_npi: Octet | None = None
    destination_ton: Octet | None = None
    destination_npi: Octet | None = None

    @property
    def name(self) -> str:
        return self.system_id

    @property
    def at_each_host(self) -> list[Self]:
        backups = ({"host": host, "port": port or self.port} for host, port in self.backup_hosts)
        return [self, *(self.model_copy(update=each) for each in backups)]


class ConnectorSettings(Account, Access):
    url: Url
    ba_id: str = Field(pattern=r"^[!-~]{1,64}$")
    soap: Literal["1.1", "1.2"] = "1.2"
    receive_timeout: Seconds = 60
    poll_interval: Seconds = 0.5
    report_level: str | None = Field(None, pattern=r"^[ -~]{1,64}$")
    header_has_length: bool = True
    retry_codes: list[str] = []
    receipt_states: dict[str, ReceiptState] = {}

    @property
    def name(self) -> str:
        return self.ba_id


class BackupRoute(Section):
    operator: Operator
    receipt_timeout: Seconds = 60


class OperatorSettings(Section):
    smpp: OneOrList[SmppSettings] | None = None
    connector: OneOrList[ConnectorSettings] | None = None
    dloc_url: Url | None = None
    dloc_tls: Tls | None = None
    dloc_login: BasicLogin | None = None
    dloc_proxy: Proxy | None = None
    first_route: Operator | None = None
    receipt_timeout: Seconds = 60
    backup: list[BackupRoute] = Field([], max_length=2)
    quiet_after: Seconds | None = None

    @property
    def accounts(self) -> list[SmppSettings | ConnectorSettings]:
        return [*as_list(self.smpp), *as_list(self.connector)]

    @property
    def dloc_access(self) -> Access:
        return Access(tls=self.dloc_tls, login=self.dloc_login, proxy=self.dloc_proxy)


class EposSettings(Access):
    url: Url


class AmlSettings(Section):
    secret: SecretStr
    hmac_key: Annotated[SecretStr, Field(min_length=1)] | None = None
    posts_per_minute: Count = 6000

    @model_validator(mode="after")
    def _secret_fits_a_path(self) -> Self:
        if not re.fullmatch(r"[A-Za-z0-9._~=+-]{8,200}", self.secret.get_secret_value()):
            raise ValueError("secret must be 8 to 200 letters, digits or any of ._~=+-")
        return self


class LocationSettings(Section):
    dloc_timeout: Seconds = 10
    epos_timeout: Seconds = 10
    late_answer_wait: SecondsOrZero = 20
    subscription_back: SecondsOrZero = 300
    subscription_for: Seconds = 1800
    subscription_max: Seconds = 10800
    max_automatic: Annotated[Whole, Field(ge=0, le=1_000_000)] = 10
    max_age: Seconds = 900
    point_radius: Count = 100
    dloc_schema: File | None = None
    boundaries: File | None = None
    gis_url: Url | None = None
    gis_tls: Tls | None = None
    gis_login: BasicLogin | None = None
    gis_proxy: Proxy | None = None
    gis_timeout: Seconds = 0.5
    concurrency: Count = 200

    @property
    def gis_access(self) -> Access:
        return Access(tls=self.gis_tls, login=self.gis_login, proxy=self.gis_proxy)

    def timeout_of(self, source: Source) -> float:
        return self.epos_timeout if source == "EPOS" else self.dloc_timeout


class Receiver(Access, OwnWsdl):
    """A SOAP service that we push to, for one region or for all the others."""

    region: RegionCode | None = None
    urls: Urls = []

    @property
    def contract_key(self) -> object:
        """The same for receivers of one kind whose WSDL is mapped in the same way."""
        paths = tuple(urlsplit(url).path for url in self.urls) if self.wsdl else ()
        return tuple(as_list(self.wsdl)), tuple(self.rename.items()), paths

    def urls_for(self, operation: PushOperation) -> list[str]:
        return self.urls


class Service(Receiver):
    """A responding service, which takes incidents."""

    agency: ServiceName
    urls: Urls
    telephone: str = Field(pattern=r"^\+?[0-9][0-9 ]{2,23}$")


class Destination(Receiver):
    desk: bool = False
    operation_urls: dict[PushOperation, Urls] = {}
    requester: str | None = None
    max_sessions: Count | None = None
    fallback: list[RegionOrNational] = Field([], max_length=15)
    revision: Revision = 1

    @property
    def contract_key(self) -> object:
        lists = self.operation_urls.items() if self.wsdl else ()
        paths = tuple((name, urlsplit(url).path) for name, urls in lists for url in urls)
        return super().contract_key, paths, self.revision

    @property
    def takes_incidents(self) -> bool:
        return self.revision >= 3 and self.rename.get("ReceiveIncident") != ""

    def urls_for(self, operation: PushOperation) -> list[str]:
        return self.operation_urls.get(operation, self.urls)

    @model_validator(mode="after")
    def _system_or_desk(self) -> Self:
        if not (self.desk or self.urls):
            raise ValueError("needs urls, or desk = true")
        of_a_system = {"urls", "operation_urls", "wsdl", "revision", *Access.model_fields}
        if self.desk and (unused := sorted(of_a_system & self.model_fields_set)):
            raise ValueError(f"desk = true is in place of {', '.join(unused)}")
        for name in ("ReceiveIncident", "ReceiveSessionState"):
            if name in self.operation_urls and self.revision < 3:
                raise ValueError(f"operation_urls.{name} needs revision = 3")
        return self


class DeliverySettings(Section):
    cycles: Count = 2
    timeout: Seconds = 5
    url_cooldown: SecondsOrZero = 0
    redeliver_after: Seconds = 30
    redeliver_for: SecondsOrZero = 3600
    concurrency: Count = 32


class IncidentSettings(Section):
    related_metres: Annotated[Whole, Field(ge=1, le=50_000)] = 500
    related_for: Seconds = 7200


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
    max_wifi_radius: Count | None = None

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
            raise ValueError(tr("waits must not exceed deadline"))
        return self


class Replies(Section):
    received: ReplyText = ""
    held: ReplyText = ""
    delivered: ReplyText = ""
    accepted: ReplyText = ""
    unavailable: ReplyText = ""


class RegionSettings(Section):
    """What a region has in place of the common value, or of its destination's."""

    max_sessions: Count | None = None
    fallback: list[RegionOrNational] = Field([], max_length=15)
    replies: Replies = Replies()
    sounds: Sounds = Sounds()


class Escalation(Section):
    undelivered: Seconds = 30
    held: Seconds = 120
    unanswered: Seconds = 180
    held_rings: bool | None = None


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
    active_states: list[Literal["ready", "busy"]] = Field(["ready", "busy"], min_length=1)


class Watchdog(Section):
    dispatcher_silent: Seconds = 120
    sender_silent: Seconds = 300


class Calls(Section):
    valid_for: Seconds = 900


class ExchangeSettings(Section):
    trunk: OneOrList[Host]
    listen: Listen
    extensions: list[Extension] = Field(min_length=1, max_length=1000)
    numbers: dict[RegionOrNational, Extension] = Field(min_length=1)
    # An INVITE expires after 300 s.
    wait: Annotated[Seconds, Field(le=280)] = 180

    @property
    def trunks(self) -> list[Address]:
        return [Address(host, port or _SIP_PORT) for host, port in as_list(self.trunk)]

    def number_for(self, region: int) -> str | None:
        return self.numbers.get(region) or self.numbers.get(NATIONAL)

    @model_validator(mode="after")
    def _can_call(self) -> Self:
        if len(set(self.extensions)) < len(self.extensions):
            raise ValueError("extensions names one twice")
        with suppress(ValueError):
            if not ipaddress.ip_address(self.listen.host).is_unspecified:
                return self
        raise ValueError("listen must be the IP address at which the trunk reaches this node")


class NotifySettings(Section):
    url: Annotated[SecretStr, Field(min_length=1, max_length=4000)]
    level: Literal["critical", "warning"] = "critical"
    region: RegionCode | None = None
    repeat: Seconds = 900
    events: bool = False

    @property
    def id(self) -> str:
        """Names the channel in the database, the same on every node and without its secrets."""
        own = f"{self.url.get_secret_value()} {self.level} {self.region} {self.events}"
        return hashlib.sha256(own.encode()).hexdigest()[:16]

    @property
    def service(self) -> str:
        scheme = re.match(r"([\w+.-]{1,20})://", self.url.get_secret_value())
        return scheme[1] if scheme else "no URL"


class HeartbeatSettings(Access):
    url: Url
    interval: Annotated[Seconds, Field(ge=1)] = 60


class AvailabilitySettings(Section):
    since: date | None = None
    target: Annotated[Number, Field(gt=0, le=100)] = 99.98
    to_dispatch: Seconds = 10
    to_answer: Seconds = 120


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["json", "text"] = "json"
