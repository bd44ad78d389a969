"""What must hold for any input to each parser.

A target returns what was read, or None if the parser refused with its own error.
"""

import functools
import json
import math
import re
import socket
import tempfile
from contextlib import closing, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from itertools import product
from pathlib import Path
from unittest import mock

import httpcore
import httpx
import structlog.testing
from lxml import etree

from gateway import isup
from gateway.boundaries import making
from gateway.centre.location.handsets import phone_of
from gateway.common.agencies import AGENCIES
from gateway.common.errors import Refusal, SetupError, Unusable
from gateway.config import parse_config
from gateway.config.sections import ConnectorSettings, Destination, SmppSettings
from gateway.connector.messages import read_container
from gateway.contracts.envelope import Sender, open_envelope
from gateway.contracts.errors import SoapFault
from gateway.contracts.parsing import read_xml
from gateway.dispatch.mappings import mapping_for
from gateway.geo.aml import UnreadableAml, is_aml
from gateway.geo.aml_form import Form
from gateway.geo.positions import coord, parse_position
from gateway.geo.regions import REGIONS
from gateway.http_client import HttpClient, HttpError
from gateway.links.errors import LinkError
from gateway.smpp.codes import ESM_HEADER, ESM_RECEIPT, MESSAGE_STATES, Command
from gateway.smpp.connection import Connection
from gateway.smpp.inbound import read_delivery
from gateway.smpp.pdu import MAX_PDU_BYTES, Address, Message, Pdu, encode_message
from gateway.sms.headers import read_header
from gateway.sms.joining import fragment_text, join
from gateway.sms.messages import Receipt
from gateway.sources import Sources
from tests.fuzz.of_people import address, register, setting, table
from tests.support.sources import SENT_AT, _checked, ask_dloc, ask_epos, read_form

_INT4 = range(-(2**31), 2**31)
# PostgreSQL refuses a larger entry in an index.
_INDEXED_BYTES = 2000
_REPLY_BYTES = 100
_CONNECTOR = ConnectorSettings(
    url="https://connector.example", ba_id="1", time_zone="Europe/Prague"
)
_LINKS = [
    SmppSettings(
        host="smsc.example",
        system_id="fuzz",
        default_coding=coding,
        submit_id_base=submit_base,
        receipt_id_base=receipt_base,
    )
    for coding, submit_base, receipt_base in product(
        ("gsm", "gsm-packed", "latin-1"), *[("text", "hex", "decimal")] * 2
    )
]


def framing(data):
    """However the stream is cut, the PDUs are those that its length fields mark out."""
    size, stream = _first(data) + 1, data[1:]
    expected, rest = [], stream
    while len(rest) >= 16 and 16 <= (length := int.from_bytes(rest[:4])) <= len(rest):
        expected.append(rest[:length])
        rest = rest[length:]
    is_lost = len(rest) >= 16 and not 16 <= length <= MAX_PDU_BYTES
    near, far = socket.socketpair()
    pdus, was_closed = [], False
    with far, closing(Connection(_Pipe(fileno=near.detach()))) as connection:
        try:
            for start in range(0, len(stream), size):
                far.sendall(stream[start : start + size])
                pdus += connection.exchange(0)
            connection.exchange(0)
        except LinkError:
            was_closed = True
    assert [each.encode() for each in pdus] == expected
    assert was_closed == is_lost
    return pdus or None


def pdu(data):
    """The first byte chooses the link's settings and the command, and the rest is the body."""
    command = Command.DATA_SM if _first(data) & 0x80 else Command.DELIVER_SM
    return _delivered(Pdu(command, 0, 1, data[1:]), _first(data) & 0x7F)


def header(data):
    """The first byte is the data coding, and the rest the user data."""
    if found := read_header(data[1:]):
        assert found.length == data[1] + 1 <= len(data) - 1
    for link in (0, 9):
        _delivered(_carrying(data[1:], ESM_HEADER, _first(data)), link)
    return found


def receipt(data):
    found = _delivered(_carrying(data[1:], ESM_RECEIPT, 0), _first(data))
    assert isinstance(found, Receipt)
    return found


def aml(data):
    try:
        finding = _sources().aml(data, received_at=SENT_AT)
    except UnreadableAml as error:
        _check_fit_for_log(str(error))
        return None
    assert is_aml(data)
    return _check_finding(_checked("Aml", finding))


def form(data):
    """Whatever is posted can be stored, and pushed as a position or as it came."""
    phone_of(Form(data))
    try:
        return _check_finding(read_form(_sources(), data))
    except UnreadableAml as error:
        _check_fit_for_log(str(error))
        _check_text(error.raw)
        return None


def boundaries(data):
    """A zip, GeoJSON or Esri JSON. What is written of it reads back."""
    with tempfile.NamedTemporaryFile() as file:
        (path := Path(file.name)).write_bytes(data)
        try:
            found, _ = making.read_source(file.name, "VUSC_P", path, print)
        except (Unusable, SetupError):
            return None
    written = json.loads(making.geojson(found, 0.001, "fuzz"))
    assert {each["properties"]["kod"] for each in written["features"]} <= REGIONS.keys()
    return found


def wsdl(data):
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(data)
        try:
            return mapping_for(
                Destination(urls=["https://a.example"], wsdl=file.name), AGENCIES["PCR"]
            )
        except SetupError:
            return None


def dloc(data):
    return _asked(ask_dloc, data)


def epos(data):
    return _asked(ask_epos, data)


def reply(data):
    """The first byte says where the network splits the reply, which never changes what is read."""
    stream, at = data[1:], _first(data)
    whole, split = _reply_in(stream), _reply_in(stream[:at], stream[at:])
    if whole and split:
        assert split == whole
    return whole


def envelope(data):
    """The first line is the Content-Type."""
    content_type, _, content = data.partition(b"\n")
    try:
        found = open_envelope(content, content_type.decode("latin-1"), 32)
    except SoapFault as fault:
        etree.fromstring(Sender().fault(fault))
        return None
    etree.fromstring(found.sender.answer(b"<a/>"))
    assert found.fault is None or re.fullmatch("SOAP fault ?[A-Za-z]*", found.fault)
    return found


def container(data):
    try:
        element = read_xml(data, "", 32)
    except SoapFault:
        return None
    received = read_container(element, _CONNECTOR)
    return received and _check_message(received.message)


def coordinates(data):
    """What we write of a position reads back as the same place, to half a second of arc."""
    x, _, y = data.decode(errors="replace").partition("|")
    try:
        position = parse_position(x, y)
    except ValueError as error:
        if not str(error).startswith("a coordinate "):
            raise
        return None
    written = coord(position)
    assert re.fullmatch(r"\d\d [0-5]\d [0-5]\d[NS]", written["x"])
    assert re.fullmatch(r"\d\d\d [0-5]\d [0-5]\d[EW]", written["y"])
    for before, after in zip(position, parse_position(**written), strict=True):
        assert abs(before - after) <= 0.501 / 3600
    return position


def signalling(data):
    read = {}
    with suppress(isup.MalformedParameter):
        assert isup.parse_hex(data.hex(":")) == data
    with suppress(isup.MalformedParameter):
        assert len(isup.parse_hex(data.decode(errors="replace"))) <= len(data) // 2
    for name, decode in {
        "called": lambda: isup.read_routing(isup.decode_called(data)),
        "calling": lambda: isup.identify(isup.decode_calling(data)),
        "category": lambda: isup.decode_category(data),
    }.items():
        try:
            read[name] = asdict(decode())
        except isup.MalformedParameter as error:
            octet = error.octet
        assert name in read or 1 <= octet <= len(data) + 1
    assert json.dumps(read, ensure_ascii=False).isascii()
    return read or None


TARGETS = {
    target.__name__: target
    for target in (
        *(framing, pdu, header, receipt, reply, envelope, container),
        *(aml, form, dloc, epos, coordinates, signalling, boundaries, wsdl),
        *(table, register, address, setting),
    )
}


class _Pipe(socket.socket):
    """Stands for TCP, whose ports would run out."""

    def setsockopt(self, *_):
        pass


def _first(data):
    return int.from_bytes(data[:1])


def _reply_in(*pieces):
    """Returns what a call makes of a peer that sends these pieces and closes."""
    peer = httpcore.MockStream([each for each in pieces if each])
    with (
        mock.patch.object(httpcore.SyncBackend, "connect_tcp", return_value=peer),
        closing(HttpClient(None, max_reply_bytes=_REPLY_BYTES)) as client,
        suppress(HttpError),
    ):
        found = client.request("POST", "http://127.0.0.1:1/", timeout=60)
        assert len(found.content) <= _REPLY_BYTES
        return found.status_code, found.content
    return None


def _carrying(user_data, esm_class, data_coding):
    addresses = Address("420601000001", 1, 1), Address("155")
    message = Message(*addresses, user_data, esm_class, data_coding)
    return Pdu(Command.DATA_SM, 0, 1, encode_message(Command.DATA_SM, message))


def _delivered(delivery, link):
    """Nothing is refused, and everything can be stored and passed on."""
    found = read_delivery(delivery, _LINKS[link % len(_LINKS)])
    assert found.raw == delivery.encode()
    return _check_message(found)


def _check_message(found):
    for value in asdict(found).values():
        if isinstance(value, str):
            _check_text(value)
            assert len(value.encode()) <= _INDEXED_BYTES
        elif isinstance(value, int):
            assert value in _INT4
        elif isinstance(value, datetime):
            assert datetime.fromisoformat(value.astimezone(UTC).isoformat()) == value
    if isinstance(found, Receipt):
        assert found.state in MESSAGE_STATES.values()
        return found
    assert 1 <= found.number <= found.count <= 255
    assert (found.reference is None) == (found.count == 1)
    is_aml(found.content.data)
    neighbours = dict.fromkeys((found.number - 1, found.number + 1), found.content)
    _check_text(join({found.number: found.content} | neighbours, found.count, "[]"))
    for earlier in ({}, neighbours):
        _check_text(fragment_text(found.number, found.content, earlier, found.count))
    return found


def _check_text(text):
    """lxml refuses what XML cannot carry, which includes all that PostgreSQL cannot."""
    element = etree.Element("text")
    element.text = text
    assert etree.fromstring(etree.tostring(element)).text == (text or None)


@functools.cache
def _sources():
    settings = {
        "agency": "PCR",
        "database": {"embedded": "unused"},
        "dispatch": [{"urls": ["http://127.0.0.1:1/"]}],
        "operator": {"O2": {"dloc_url": "http://127.0.0.1:1/"}},
        "epos": {"url": "http://127.0.0.1:1/"},
    }
    return Sources(parse_config(settings, Path()))


def _asked(ask, body):
    reply = httpx.Response(200, content=body)
    with (
        mock.patch.object(HttpClient, "request", return_value=reply),
        structlog.testing.capture_logs(),
    ):
        try:
            finding = ask(_sources())
        except Refusal as refusal:
            _check_fit_for_log(refusal.description)
            return None
    return finding and _check_finding(finding)


def _check_fit_for_log(description):
    """Of the reply, it may quote a result code and no more."""
    assert re.fullmatch(r"[ -~]{1,120}", description)
    assert not re.search(r"\d{5}", description)


def _check_finding(finding):
    assert finding.region is None or finding.region in REGIONS
    if finding.bounds:
        west, south, east, north = finding.bounds
        assert all(map(math.isfinite, finding.bounds))
        assert -180 <= west <= east <= 180
        assert -90 <= south <= north <= 90
    return finding
