"""One made-up message of each kind that an agency's gateway pushes."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple
from uuid import uuid4

from gateway.common.agencies import Agency
from gateway.config.values import PushOperation
from gateway.contracts.model import WireDict
from gateway.sms.text import MAX_TEXT

_PHONE = "+420600000001"
_TEXT = "TEST, nejde o tísňovou zprávu. This is a test, not an emergency."
_REGION = {"kodKraj": 108, "nazevKraj": "Kraj Vysočina"}
_CORNERS = [
    {"x": "49 30 00N", "y": "015 30 00E"},
    {"x": "49 30 00N", "y": "015 31 00E"},
    {"x": "49 31 00N", "y": "015 31 00E"},
    {"x": "49 30 00N", "y": "015 30 00E"},
]
_PERSON = {
    "jmeno": "Test",
    "prijmeni": "Zkušební",
    "datumNarozeni": "01.01.1970",
    "poznamka": _TEXT,
    "casAktualizace": "01.01.2026 00:00:00",
    "telefon": [_PHONE],
    "postizeni": [{"kod": "TEST", "nazev": "Zkušební postižení", "poznamka": _TEXT}],
    "adresa": [
        {"preferovana": True, "kraj": _REGION["kodKraj"], "upresneni": _TEXT},
        {"preferovana": False},
    ],
}


class Sample(NamedTuple):
    name: str
    operation: PushOperation
    arguments: WireDict
    # What a receiver that refuses this message in particular should look at.
    advice: str = ""


def samples(agency: Agency, revision: int = 1) -> list[Sample]:
    """Each call makes new identifiers, so that a receiver takes no run for a repeat."""
    made = _Samples(agency)
    return [
        *made.single_sms(),
        *(made.joined_sms() if agency.sessions else made.fragments()),
        *made.outcomes(),
        *made.localizations(),
        *made.positions(),
        *made.repeats(),
        *(made.incidents() if revision >= 3 else ()),
        *(made.session_states() if revision >= 3 and agency.sessions else ()),
    ]


def samples_for_service(agency: Agency) -> list[Sample]:
    return list(_Samples(agency).incidents())


def _new_id() -> str:
    return str(uuid4())


class _Samples:
    def __init__(self, agency: Agency) -> None:
        self._agency = agency
        self._now = datetime.now(UTC)
        self._subscription_id = _new_id()
        self._session: WireDict = {}
        if agency.sessions:
            self._session = {
                "sessionId": _new_id(),
                "kodKraj": _REGION["kodKraj"],
                "zdrojKraje": "DLOC",
                "verze": 1,
            }

    def single_sms(self) -> Iterator[Sample]:
        yield self._sms("SMS", casOdeslani=self._now)
        yield self._sms(
            "SMS with emoji and markup",
            "Store the text as full Unicode, with four-byte characters, and only as text.",
            text=f"{_TEXT}\r\n🚒 <b>&amp;</b> \"a\" 'b' ]]> \ufffd",
        )
        yield self._sms("SMS with empty text", "Take it: it may be a call for help.", text="")
        yield self._sms(
            "SMS of 2,000 characters",
            "Make room for 2,000 characters of text.",
            text=f"{_TEXT} ".ljust(MAX_TEXT, "ž"),
            **({"pocetFragmentu": 30, "cisloFragmentu": 0} if self._agency.sessions else {}),
        )
        yield self._sms(
            "SMS from an alphanumeric sender",
            "Take any text as phoneNumber.",
            phoneNumber="TEST",
            **({"sessionId": _new_id()} if self._agency.sessions else {}),
        )
        if self._agency.call_centre:
            yield self._sms("SMS from a listed number", "Take the field blacklist.", blacklist=1)

    def fragments(self) -> Iterator[Sample]:
        sms_id = _new_id()
        for number in (2, 1):
            yield self._sms(
                f"Fragment {number} of 2",
                "Fragments share smsId and come in any order. Take each at once.",
                text=f"({number}) {_TEXT} ",
                smsId=sms_id,
                pocetFragmentu=2,
                cisloFragmentu=number,
            )

    def joined_sms(self) -> Iterator[Sample]:
        joined = {"smsId": _new_id(), "pocetFragmentu": 3, "cisloFragmentu": 0}
        yield self._sms(
            "Joined SMS with a missing fragment",
            "A joined SMS has cisloFragmentu 0, and chybejiciFragment may repeat.",
            text=f"{_TEXT} [chybí část zprávy] {_TEXT}",
            chybejiciFragment=[2],
            **joined,
        )
        yield self._sms(
            "Second version of that SMS",
            "A higher verze comes under the same smsId. Tell repeats by requestId alone.",
            text=f"{_TEXT} {_TEXT} {_TEXT}",
            verze=2,
            **joined,
        )
        moved = {"sessionId": _new_id(), "zdrojKraje": "MOVE"}
        advice = "A moved session brings its history, with a dispatcher's SMS as typ Odchozi."
        yield self._sms("Moved history: from the phone", advice, **moved)
        yield self._sms("Moved history: to the phone", advice, typ="Odchozi", **moved)

    def outcomes(self) -> Iterator[Sample]:
        advice = "Take a status or receipt even for an smsId that you do not know."
        sent = {"smsId": _new_id(), "smsIdTctv": _new_id(), "pocetFragmentu": 1}
        status = {"requestId": _new_id(), **sent, "status": 1, "statusTime": self._now}
        yield Sample("Status 1 (sent)", "SendSmsStatus", status, advice)
        receipt = {**sent, "stavDoruceni": "DELIVRD", "casDoruceni": self._now}
        yield self._sms("Receipt", advice, typ="Dorucenka", subscriptionId=None, **receipt)
        failure = {name: _new_id() for name in ("requestId", "smsId", "smsIdTctv")}
        failure_status = {**status, **failure, "status": 10, "error": _TEXT}
        yield Sample("Status 10 (not sent)", "SendSmsStatus", failure_status, advice)

    def localizations(self) -> Iterator[Sample]:
        arc = {"inRadius": 0, "outRadius": 1500, "startAngle": 300, "stopAngle": 120}
        shapes: dict[str, WireDict] = {
            "CircularArea": {"coord": _CORNERS[0], "radius": 850},
            "CircularArcArea": {"coord": _CORNERS[0], **arc},
            "Polygon": {"outerBoundaryIs": "www.epsg.org#4326", "LinearRing": {"coord": _CORNERS}},
        }
        for kind, fields in shapes.items():
            common = {"casPrijetiDloc": self._now, "IdDlocData": _new_id(), "method": "TEST"}
            yield self._localization(
                f"DLOC {kind}",
                'x is the latitude, as "49 30 00N". A DLOC holds only some of the shapes.',
                DLOC={kind: [{**common, **_REGION, **fields}]},
            )
        yield self._localization(
            "DLOC without a position",
            "A DLOC may hold only an error. Answer true all the same.",
            DLOC={"ErrrorCode": 22, "ErrrorDescription": _TEXT},
        )
        yield self._localization(
            "EPOS",
            "EPOS comes without DLOC, and most fields of osoba and adresa may be absent.",
            EPOS={"Response": {"IdEposData": _new_id(), "osoba": [_PERSON, {"jmeno": "Test"}]}},
        )

    def positions(self) -> Iterator[Sample]:
        position = {"lat": 49.50001, "lon": 15.50001, "radius": 12.5, "confidence": 68}
        yield self._aml(
            "AML",
            "lat, lon and radius have a decimal point, whatever your locale.",
            casPolohy=self._now,
            method="G",
            raw='A"ML=1;lt=+49.50001;lg=+15.50001;rd=12.5;lc=68;pm=G;note=TEST',
            **position,
            **_REGION,
        )
        yield self._aml(
            "AML without a position",
            "Rely only on casPrijeti and raw; the other fields may be absent.",
            method="N",
            raw='A"ML=1;rd=N;pm=N;note=TEST',
        )

    def repeats(self) -> Iterator[Sample]:
        sms = self._sms("SMS to be repeated")
        yield sms
        advice = "Drop an item whose requestId you know, and answer that you took it."
        yield sms._replace(name="The same SMS again", advice=advice)

    def incidents(self) -> Iterator[Sample]:
        session = {"sessionId": self._session["sessionId"]} if self._session else {}
        least = {
            "incidentId": _new_id(),
            "publicId": f"TEST-{self._now:%H%M%S}",
            "createdAt": self._now,
            "whatHappened": f"SMS: {_TEXT}",
        }
        point = {"lat": 49.50001, "lon": 15.50001, "adresa": 99999999, "kodKraj": 108}
        whole = least | {
            **session,
            "phoneNumber": _PHONE,
            "whatHappened": "SMS: " + f"{_TEXT} 🚒 <b>&amp;</b> ".ljust(MAX_TEXT, "ž"),
            "type": "TEST",
            "subtype": "TEST",
            "name": "Test Zkušební",
            "place": {"label": "Zkušební 1", "note": _TEXT, **point},
            "service": ["HZS", "ZZS", "PCR"],
            "note": [_TEXT, _TEXT],
        }

        def version(name: str, number: int, fields: WireDict, advice: str) -> Sample:
            arguments = {"requestId": _new_id(), "verze": number, **fields}
            return Sample(name, "ReceiveIncident", arguments, advice)

        yield version("Incident with the least", 1, least, "Most fields may be absent.")
        full = version("Its version 3, with all", 3, whole, "A version may be skipped.")
        yield full
        advice = "Drop it, and answer that you took it."
        yield full._replace(name="The same version again", advice=advice)
        yield version("Its version 2, late", 2, least, advice)
        yield version("Its cancellation", 4, whole | {"cancelled": True}, "Take `cancelled`.")

    def session_states(self) -> Iterator[Sample]:
        advice = "Take it even for a sessionId that you do not know."
        for state, reason, session_id, more in (
            ("TAKEN_AT_DESK", "UNATTENDED", _new_id(), {}),
            ("MOVED", "FALLBACK", _new_id(), {"kodKraj": _REGION["kodKraj"]}),
            ("ENDED", "TIMEOUT", self._session["sessionId"], {}),
        ):
            told = {
                "requestId": _new_id(),
                "sessionId": session_id,
                "state": state,
                "reason": reason,
            }
            yield Sample(f"Session {state}", "ReceiveSessionState", {**told, **more}, advice)

    def _sms(self, name: str, advice: str = "", **fields: Any) -> Sample:
        arguments = {
            "requestId": _new_id(),
            "fragmentId": _new_id(),
            "text": _TEXT,
            "phoneNumber": _PHONE,
            "mno": "O2",
            "pocetFragmentu": 1,
            "cisloFragmentu": 1,
            "receiverNumber": self._agency.numbers[0],
            "smsId": _new_id(),
            "typ": "Sms",
            "casPrijeti": self._now,
            "subscriptionId": self._subscription_id,
        }
        return Sample(name, "ReceiveSms", arguments | self._session | fields, advice)

    def _localization(self, name: str, advice: str, **source: WireDict) -> Sample:
        items = {"IncomingLocalization": [self._located_phone() | source]}
        return Sample(name, "ReceiveLocalization", {"incominglocalization": items}, advice)

    def _aml(self, name: str, advice: str, **fields: Any) -> Sample:
        items = {
            "IncomingAml": [self._located_phone() | {"Aml": {"casPrijeti": self._now, **fields}}]
        }
        return Sample(name, "ReceiveAml", {"incomingaml": items}, advice)

    def _located_phone(self) -> WireDict:
        return {"RequestId": self._subscription_id, "Id": _new_id(), "PhoneNumber": _PHONE}
