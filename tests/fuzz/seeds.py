"""Well-formed inputs, from which the fuzzer sets out."""

import gzip
import io
import json
import zipfile
import zlib

import shapely
from lxml import etree

from gateway.contracts.envelope import ADDRESSING, Style
from gateway.contracts.ours import dispatch_wsdl
from gateway.sandbox.sources.dloc import arc_xml, circle_xml, coord_xml
from gateway.sandbox.sources.places import TOWNS, aml_form
from gateway.smpp.codes import ESM_HEADER, ESM_RECEIPT, Command, Tag
from gateway.smpp.pdu import Address, Message, Pdu, encode_message
from gateway.sms import gsm
from tests.fuzz.of_people import number_of
from tests.support.boundaries import rectangle, ruian_zip, strips
from tests.support.isup import number_parameter
from tests.support.ruian import HEADER, PRAGUE

ODD_VALUES = [
    *b"0 -0 -1 360 359.6 -720 1e99 -1e99 1e-99 NaN INF 2147483648 99999999999999999999".split(),
    *b"90N 180W 1000000 0,5 km Radians &#0; &#x85; &x; 253402300799 00010101000000".split(),
    *b"99991231235959 0001-01-01T00:00+23:59 31.12.9999 %00 %ff".split(),
    "٤٢".encode(),
    b"",
]

_ADDRESSES = Address("420601000001", 1, 1), Address("155")
_RECEIPT = b"id:00A1 sub:001 dlvrd:001 submit date:2601311705 done date:260131170509 stat:DELIVRD"
_SAR = {Tag.SAR_MSG_REF_NUM: b"\1\2", Tag.SAR_TOTAL_SEGMENTS: b"\3", Tag.SAR_SEGMENT_SEQNUM: b"\2"}
_RECEIPT_TLVS = {
    Tag.RECEIPTED_MESSAGE_ID: b"A1\0",
    Tag.MESSAGE_STATE: b"\5",
    Tag.NETWORK_ERROR_CODE: b"\3\0\x22",
}
_MESSAGES = [
    Message(*_ADDRESSES, b"Pomoc \x1be", schedule_time="260131170509004+"),
    Message(Address("Banka", 5), Address("+420112"), "Hoří 🔥".encode("utf-16-be"), data_coding=8),
    Message(Address("0601000001", 2, 1), Address("158"), b"\5\0\3\7\2\1Pomoc", ESM_HEADER),
    Message(*_ADDRESSES, tlvs=_SAR | {Tag.MESSAGE_PAYLOAD: b"Pomoc"}),
    Message(*_ADDRESSES, _RECEIPT, ESM_RECEIPT, tlvs=_RECEIPT_TLVS),
]
_BODIES = [encode_message(Command.DELIVER_SM, message) for message in _MESSAGES]
_STREAM = Pdu(Command.ENQUIRE_LINK, 0, 1).encode() + Pdu(Command.DELIVER_SM, 0, 2, b"ab").encode()

_AML_1 = b'A"ML=1;lt=+49.19510;lg=+016.60680;rd=12;top=20260131170509;lc=68;pm=G;ml=80'
_AML_2 = b'A"ML=2;en=112;et=1769879109;lo=49.1951,16.6068,14.7;lt=-6;lc=68;ls=W;lg=cs'

_POINT = coord_xml(49.19, 16.6)
_RING = _POINT + coord_xml(49.2, 16.6) + coord_xml(49.2, 16.7)
_POLYGON = f"<Polygon><outerBoundaryIs><LinearRing>{_RING}</LinearRing></outerBoundaryIs></Polygon>"
_SHAPES = [
    circle_xml(TOWNS[116], 850) + arc_xml(TOWNS[19], start=350, sweep=60, outer=2000, inner=100),
    f"<MultiPolygon>{_POLYGON}</MultiPolygon><Point>{_POINT}</Point>",
    f"<Box>{_RING}</Box><LineString>{_RING}</LineString>",
    f"<EllipticalArea>{_POINT}<semiMajor>2</semiMajor><semiMinor>1</semiMinor>"
    "<distanceUnit>km</distanceUnit></EllipticalArea>",
    f"<CircularArcArea>{_POINT}<startAngle>1.5</startAngle><stopAngle>-2</stopAngle>"
    "<angularUnit>Radians</angularUnit></CircularArcArea>"
    '<poserr><result resid="5">ABSENT SUBSCRIBER</result></poserr>',
]
_PERSON = (
    "<osoba><jmeno>Jana</jmeno><prijmeni>Vzorová</prijmeni>"
    "<datumNarozeni>01.02.1980</datumNarozeni><casAktualizace>15.01.2026 09:30:00</casAktualizace>"
    "<telefon>+420601000001</telefon><postizeni><kod>S</kod><nazev>Sluch</nazev></postizeni>"
    "<adresa><preferovana>true</preferovana><kraj>116</kraj><obec>582786</obec>"
    "<ulice>Dlouhá</ulice></adresa></osoba>"
)
_PROLOGUE = '<?xml version="1.0" encoding="windows-1250"?><!DOCTYPE Response [<!ENTITY x "1">]>'

_CALL = b'<SendSms xmlns="urn:izs:sms-centre:1"><text>Pomoc</text></SendSms>'
_INCLUDE = b'<a><Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:b"/></a>'
_MTOM = (
    b'multipart/related; type="application/xop+xml"; start="<a>"; boundary=B\n'
    b"--B\r\nContent-ID: <a>\r\nContent-Type: application/xop+xml; charset=utf-8\r\n\r\n%s\r\n"
    b"--B\r\nContent-ID: <b>\r\nContent-Transfer-Encoding: base64\r\n\r\nUG9tb2M=\r\n--B--\r\n"
)
_SMS = "<msgID>A1</msgID><fromNumber>+420601000001</fromNumber><toNumber>155</toNumber>"
_CONTAINERS = [
    f"<selector>TextSms</selector><textSms>{_SMS}<text>Hoří</text></textSms>",
    f"<binarySms>{_SMS}<dataCodingScheme>8</dataCodingScheme><header>BQADBwIB</header>"
    "<data>AGEAYg==</data></binarySms>",
    "<response><code>ISUC_005</code><refMsgID>a1</refMsgID><type>SUCCESS</type>"
    "<timestamp>2026-01-31T17:05:09</timestamp></response>",
]

_TIME = '<time utc_off="+0100">20260131180509</time>'
_ESRI_FEATURE = {
    "attributes": {"nazev": "Praha"},
    "geometry": {"rings": rectangle(14, 50, 15, 51)["coordinates"]},
}


def _bare(wsdl):
    root = etree.fromstring(wsdl, etree.XMLParser(remove_blank_text=True))
    etree.strip_elements(root, "{*}annotation", "{*}documentation")
    return etree.tostring(root)


def _zipped(rows):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("20260131_OB_554782_ADR.csv", "\n".join([HEADER, *rows]).encode("cp1250"))
    return buffer.getvalue()


SEEDS = {
    "reply": [
        b"\0HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nPomoc",
        b"\0HTTP/1.1 500 \r\nTransfer-Encoding: chunked\r\n\r\n02\r\nPo\r\n03\r\nmoc\r\n0\r\n\r\n",
        b"\0HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\n" + gzip.compress(b"Pomoc", mtime=0),
        b"\0HTTP/1.0 200 OK\r\nContent-Encoding: deflate\r\n\r\n" + zlib.compress(b"a", wbits=-9),
    ],
    "envelope": [
        b"text/xml; charset=utf-8\n" + Style().wrap(_CALL),
        b"application/soap+xml\n"
        + Style("1.2", ADDRESSING).wrap(_CALL, Action="urn:a", MessageID="urn:b"),
        _MTOM % Style("1.2").wrap(_INCLUDE),
    ],
    "container": [f"<result>{each}</result>".encode() for each in _CONTAINERS],
    "framing": [b"\0" + _STREAM, b"\xff" + _STREAM * 2, b"\7" + _STREAM + b"\xff" * 16],
    "pdu": [
        *(bytes([link]) + body for link in (0, 14, 26) for body in _BODIES),
        b"\x80" + encode_message(Command.DATA_SM, _MESSAGES[0]),
    ],
    "header": [
        b"\0\5\0\3\7\2\1Pomoc\x1b",
        b"\x08\6\x08\4\1\7\3\2\xdd\x25\0a\xd8\x3d",
        b"\4\x0b\5\4\x0b\x84\0\0\0\3\7\2\2" + gsm.pack(_AML_1),
    ],
    "receipt": [
        b"\0" + _RECEIPT + b" err:000 text:Jedeme",
        b"\5id:161 done_date:20260131170509 stat:UNDELIV err:034",
        b"\x0a" + gsm.pack(_RECEIPT),
    ],
    "aml": [_AML_1, _AML_2, gsm.pack(_AML_1), _AML_2.decode().encode("utf-16-be")],
    "form": [aml_form(TOWNS[116], "+420601000001"), b"device_number=+4915112345678&source=call"],
    "boundaries": [
        json.dumps({"features": strips()[:2]}).encode(),
        json.dumps({"features": [_ESRI_FEATURE]}).encode(),
        ruian_zip({19: shapely.box(14, 50, 14.01, 50.01)}, method=zipfile.ZIP_STORED),
    ],
    "table": [
        "\0Dispečeři\n\njméno;role;kraj;klapka\neva;dispečer;116;2101\n".encode("cp1250"),
        b'\0name,role,region,full name\nit,admin,all,"Novak, Jan"\n',
        "\1název\tšířka\tdélka\nD1 km 182\t49,18\t16,47\n".encode(),
        b"\2" + "Kód;Typ;Podtyp\r\n12;Požár;budova\r\n".encode("utf-16"),
    ],
    "register": ["\r\n".join(PRAGUE).encode("cp1250"), _zipped(PRAGUE)],
    "address": ["Jsme v Lipové 107/8a, č.p. 5, u rybníka 2 děti".encode(), b"49,1951N 16.6068E"],
    "setting": [
        number_of("watchdog.sender_silent") + b"90,5",
        number_of("replies.held") + b"Cekejte.",
        number_of("throttle.active_states") + b"ready, busy",
        number_of("operator.O2.backup") + b"Vodafone 60",
        number_of("region.0.fallback") + b"[116, 132]",
    ],
    "wsdl": [_bare(dispatch_wsdl())],
    "dloc": [
        f"<dloc><msisdn>420601000001</msisdn><method>CURRENT</method>{_TIME}{shapes}</dloc>".encode()
        for shapes in _SHAPES
    ],
    "epos": [
        f"<Response>{_PERSON}</Response>".encode(),
        f"{_PROLOGUE}<Response>{_PERSON * 2}</Response>".encode("cp1250"),
        f"<Response>{_PERSON}</Response>".encode("utf-16"),
    ],
    "coordinates": [b"49 50 14N|018 16 42E", b"-49,5|+16.25", "E16°36'24.5\"|N49°11'60\"".encode()],
    "signalling": [
        b"\x20",
        number_parameter("601000001", second=0x13),
        number_parameter("490154203237510", nature=4),
        *(
            number_parameter(f"12345112{position}")
            for position in ("112345678", "21234567890", "301230123", "412345")
        ),
    ],
}
