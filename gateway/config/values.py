"""The kinds of value that settings hold, each with its check."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, get_args
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    SecretStr,
    Tag,
    ValidationInfo,
)

from gateway.geo.regions import REGIONS
from gateway.sms.numbers import parse_phone_number

OperatorName = Literal["O2", "TMobile", "Vodafone"]
OPERATORS: tuple[OperatorName, ...] = get_args(OperatorName)

Source = Literal["AML", "DLOC", "EPOS"]
SOURCES: tuple[Source, ...] = get_args(Source)

# The first has the most rights.
Role = Literal["admin", "supervisor", "dispatcher", "viewer"]
ROLES: tuple[Role, ...] = get_args(Role)

# gateway/desk/static/scripts/tones.js has their notes.
Sound = Literal["trill", "beep", "triple", "fall", "siren", "chime"]

ReceiptState = Literal["DELIVRD", "UNDELIV", "EXPIRED", "REJECTD", "ENROUTE", "ACCEPTD", "UNKNOWN"]

PushOperation = Literal[
    "ReceiveSms",
    "SendSmsStatus",
    "ReceiveLocalization",
    "ReceiveAml",
    "ReceiveIncident",
    "ReceiveSessionState",
]

# The responding services, in the order in which they are always listed.
ServiceName = Literal["HZS", "ZZS", "PCR"]
SERVICES: tuple[ServiceName, ...] = get_args(ServiceName)

T = TypeVar("T")

_TEN_YEARS = 10 * 365 * 86400
_HASH = re.compile(r"(scrypt:\d+:\d+:\d+|pbkdf2:sha(256|512):\d+)\$\w+\$[0-9a-f]{64,128}")


def operator_named(text: str) -> OperatorName | None:
    """Match an operator's name in any letter case, with or without the hyphen of T-Mobile."""
    wanted = text.strip().replace("-", "").casefold()
    return next((name for name in OPERATORS if name.casefold() == wanted), None)


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _address(value: Any) -> Address:
    host, _, port = str(value).rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise ValueError('must be host:port, such as "127.0.0.1:8158"')
    return Address(host.strip("[]"), int(port))


def _operator(value: Any) -> Any:
    return (operator_named(value) or value) if isinstance(value, str) else value


def _url(value: str) -> str:
    """No error quotes it, since it may hold a password."""
    # A "/", "?" or "#" in a password ends the host early, and the name would be taken for it.
    if re.match(r"[^/]*//[^/?#]*:[^/?#]*[/?#].*@", value):
        raise ValueError("seems to hold a password: use the setting login, or write @ as %40")
    try:
        parts = urlsplit(value)
        is_http = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_http = False
    if not is_http:
        raise ValueError("must be an http:// or https:// URL")
    if any(character.isspace() for character in value):
        raise ValueError("must not contain spaces")
    return value


def _host(value: Any) -> Address:
    """Port 0 stands for none."""
    has_port = re.fullmatch(r"(\[.*\]|[^:]*):[^:]*", str(value))
    if not re.fullmatch(r"[\w.:%\[\]-]+", str(value)):
        raise ValueError('must be a host or host:port, such as "smsc2.example:2775"')
    return _address(value) if has_port else Address(str(value).strip("[]"), 0)


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, OSError, ValueError):
        raise ValueError('must be a time zone, such as "UTC" or "Europe/Prague"') from None
    return name


def as_list(value: T | list[T] | None) -> list[T]:
    """Of a setting that takes one value or a list."""
    return value if isinstance(value, list) else [] if value is None else [value]


def _region(code: int) -> int:
    if code not in REGIONS:
        raise ValueError(f"must be a RÚIAN region code: {', '.join(map(str, sorted(REGIONS)))}")
    return code


def _path(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return folder / path.expanduser()


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


def _password_hash(value: SecretStr) -> SecretStr:
    if not _HASH.fullmatch(value.get_secret_value()):
        raise ValueError("must be what `izs-gateway hash-password` prints")
    return value


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Number = Annotated[float, BeforeValidator(_not_a_switch), Field(allow_inf_nan=False)]
Count = Annotated[Whole, Field(ge=1, le=1_000_000_000)]
Seconds = Annotated[Number, Field(gt=0, le=_TEN_YEARS)]
SecondsOrZero = Annotated[Number, Field(ge=0, le=_TEN_YEARS)]
Listen = Annotated[Address, BeforeValidator(_address)]
Host = Annotated[Address, BeforeValidator(_host)]
TimeZone = Annotated[str, AfterValidator(_time_zone)]
Octet = Annotated[Whole, Field(ge=0, le=255)]
Operator = Annotated[OperatorName, BeforeValidator(_operator)]
RegionCode = Annotated[Whole, AfterValidator(_region)]
RegionOrNational = Annotated[Whole, AfterValidator(lambda code: code and _region(code))]
PhoneNumber = Annotated[str, AfterValidator(parse_phone_number)]
PasswordHash = Annotated[SecretStr, AfterValidator(_password_hash)]
Url = Annotated[str, AfterValidator(_url)]
Urls = Annotated[list[Url], Field(min_length=1)]
# Relative paths count from the folder of the configuration file.
Folder = Annotated[Path, AfterValidator(_path)]
File = Annotated[Folder, AfterValidator(_existing)]
# What SMPP can carry as a source address: a number, or up to 11 characters.
SenderAddress = Annotated[str, Field(pattern=r"^(\+?[0-9]{1,15}|[A-Za-z0-9_ .-]{1,11})$")]
Extension = Annotated[str, Field(pattern=r"^[0-9]{1,15}$")]
ReplyText = Annotated[str, Field(max_length=2000)]
# Told apart by their form, so that a mistake is reported for the one that was meant.
OneOrList = Annotated[
    Annotated[T, Tag("[one]")] | Annotated[list[T], Field(min_length=1), Tag("[list]")],
    Discriminator(lambda value: "[list]" if isinstance(value, list) else "[one]"),
]
