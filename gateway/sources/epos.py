"""Asks EPOS, the register of people with disabilities, who has a phone number."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

import httpx
import structlog

from gateway.common.errors import ErrorCode, Refusal
from gateway.common.resources import XSD_DIR
from gateway.config.sections import EposSettings
from gateway.geo.regions import REGIONS
from gateway.http_client import HttpClient, HttpError, HttpTimeout
from gateway.sms.numbers import is_czech
from gateway.sources.finding import Finding, WireDict, present
from gateway.sources.xml_replies import (
    MAX_REPLY_BYTES,
    BadReply,
    Element,
    Schema,
    root_of,
    text_of,
)

_PERSON_TEXTS = (
    "titulPred",
    "jmeno",
    "prijmeni",
    "datumNarozeni",
    "titulZa",
    "poznamka",
    "casAktualizace",
)
_ADDRESS_CODES = ("kraj", "okres", "obec", "castObce", "ulice", "adresa")
_CZECH_TIMES = ("%d.%m.%Y %H:%M:%S", "%d.%m.%Y %H:%M", "%d.%m.%Y")
_NEVER = datetime.min.replace(tzinfo=UTC)


class EposClient:
    """Thread-safe."""

    def __init__(self, settings: EposSettings) -> None:
        self._url = settings.url
        self._http = HttpClient.of(settings, max_reply_bytes=MAX_REPLY_BYTES)
        self._schema = Schema(XSD_DIR / "epos.xsd")

    def look_up(self, phone: str, *, timeout: float, finding_id: UUID) -> Finding | None:
        """None if nobody is registered. Raises Refusal, whose description is safe to record."""
        if not is_czech(phone):
            return None
        try:
            reply = self._http.request("GET", self._url, params={"telefon": phone}, timeout=timeout)
            if reply.status_code == httpx.codes.NO_CONTENT:
                return None
            return self._finding(root_of(reply), finding_id)
        except HttpTimeout as error:
            raise Refusal(ErrorCode.EPOS_TIMED_OUT, f"EPOS {error}") from None
        except HttpError as error:
            raise Refusal(ErrorCode.EPOS_FAILED, f"EPOS failed: {error}") from None

    def close(self) -> None:
        self._http.close()

    def _finding(self, root: Element, finding_id: UUID) -> Finding | None:
        # A proxy's error page holds no osoba either, and must not pass for "not registered".
        if next(root.iter("{*}Response"), None) is None:
            raise BadReply("the reply is not a Response")
        if not (schema_valid := self._schema.accepts(root)):
            structlog.get_logger().warning("epos_reply_breaks_schema")
        if not (persons := [_person(each) for each in root.iter("{*}osoba")]):
            return None
        content = {"Response": {"IdEposData": str(finding_id), "osoba": persons}}
        return Finding(content, home_region(persons), schema_valid=schema_valid)


def newest_first(persons: Sequence[WireDict]) -> list[WireDict]:
    return sorted(persons, key=_updated_at, reverse=True)


def home_region(persons: Sequence[WireDict]) -> int | None:
    """Where the most recently updated of those with a preferred address all live."""
    homes = [
        (_updated_at(person), address.get("kraj"))
        for person in persons
        for address in person.get("adresa", ())
        if address["preferovana"]
    ]
    newest = max((updated for updated, _ in homes), default=None)
    regions = {region for updated, region in homes if updated == newest}
    return regions.pop() if len(regions) == 1 and regions <= REGIONS.keys() else None


def _updated_at(person: WireDict) -> datetime:
    written = person.get("casAktualizace", "")
    for pattern in _CZECH_TIMES:
        with suppress(ValueError):
            return datetime.strptime(written.replace(". ", "."), pattern).replace(tzinfo=UTC)
    with suppress(ValueError):
        moment = datetime.fromisoformat(written)
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return _NEVER


def _person(element: Element) -> WireDict:
    phones = ((each.text or "").strip() for each in element.iterfind("{*}telefon"))
    return present(
        **{name: text_of(element, name) for name in _PERSON_TEXTS},
        telefon=list(filter(None, phones)),
        postizeni=[_disability(each) for each in element.iterfind("{*}postizeni")],
        adresa=[_address(each) for each in element.iterfind("{*}adresa")],
    )


def _disability(element: Element) -> WireDict:
    required = {name: text_of(element, name) for name in ("kod", "nazev")}
    return required | present(poznamka=text_of(element, "poznamka"))


def _address(element: Element) -> WireDict:
    written = {name: text_of(element, name) for name in _ADDRESS_CODES}
    codes = {name: int(text) for name, text in written.items() if re.fullmatch("[0-9]{1,18}", text)}
    # A street's name in place of its code does not fit the contract, but helps a dispatcher.
    others = (f"{name}: {text}" for name, text in written.items() if text and name not in codes)
    return present(
        preferovana=text_of(element, "preferovana").lower() in ("true", "1"),
        **codes,
        upresneni="; ".join(filter(None, (text_of(element, "upresneni"), *others))),
    )
