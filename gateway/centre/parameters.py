"""Checks the values that a client or a person gives. Each refusal names its parameter."""

from contextlib import suppress
from typing import get_args
from uuid import UUID

from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config.values import OPERATORS, OperatorName, operator_named
from gateway.geo.regions import REGIONS
from gateway.sms.numbers import HandsetIdentity, parse_phone_number
from gateway.sms.text import xml_safe
from gateway.store.tables import SessionKind

MAX_IDENTIFIER = 200
MAX_REMARK = 1000


def invalid(description: str) -> Refusal:
    return Refusal(ErrorCode.INVALID_PARAMETER, description)


def no_such_session() -> Refusal:
    return Refusal(ErrorCode.NO_SUCH_SESSION, tr("there is no session with this sessionId"))


def reason_of(text: str) -> str:
    if not text.strip():
        raise invalid(tr("the reason is empty"))
    return limited(tr("the reason"), xml_safe(text.strip()))


def phone_of(text: str) -> str:
    try:
        return parse_phone_number(text)
    except HandsetIdentity as error:
        raise Refusal(ErrorCode.HANDSET_IDENTITY, f"phoneNumber {error}") from None
    except ValueError as error:
        raise invalid(f"phoneNumber {error}") from None


def operator_of(text: str | None) -> OperatorName | None:
    if text is None:
        return None
    if operator := operator_named(text):
        return operator
    raise invalid(f"mno must be one of {', '.join(OPERATORS)}")


def region_of(code: int) -> int:
    if code not in REGIONS:
        raise invalid(f"kodKraj must be one of {', '.join(map(str, sorted(REGIONS)))}")
    return code


def kind_of(text: str) -> SessionKind:
    kinds: dict[str, SessionKind] = {kind: kind for kind in get_args(SessionKind)}
    if kind := kinds.get(text.strip().upper()):
        return kind
    raise invalid(tr("kind must be one of %(kinds)s", kinds=", ".join(kinds)))


def identifier(name: str, text: str) -> str:
    if not text.strip():
        raise invalid(f"{name} is empty")
    return limited(name, text, MAX_IDENTIFIER)


def limited(name: str, text: str, limit: int = MAX_REMARK) -> str:
    if len(text) > limit:
        raise invalid(tr("%(name)s is longer than %(limit)s characters", name=name, limit=limit))
    return text


def guid_of(text: str | None) -> UUID | None:
    with suppress(ValueError):
        return UUID((text or "").strip())
    return None


def key_of(text: str) -> str:
    """Returns how an identifier is compared: a GUID in any spelling, other text as it is."""
    return str(guid_of(text) or text)
