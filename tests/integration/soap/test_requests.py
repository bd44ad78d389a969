"""What toolkits really send is read rightly, and the rest gets a fault that names the cause."""

import codecs
import gc
import gzip
import http.client
import itertools
import logging
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime

import pytest
from lxml import etree
from structlog.testing import capture_logs

from tests.support.soap import SOAP, as_mtom, body_of, centre_call, envelope, send_sms_call

CZECH = "Příliš žluťoučký kůň"
SEND_SMS = envelope(send_sms_call(CZECH))


def fault_of(reply):
    assert (reply.status_code, reply.headers["Content-Type"]) == (500, "text/xml; charset=utf-8")
    fault = body_of(reply.content)
    return f"{fault.findtext('faultcode')} {fault.findtext('faultstring')}"


def get_aml(start):
    interval = {"dtFrom": start, "dtTo": "2026-01-01T00:00:00Z"}
    return envelope(centre_call("getAml", requestId="r1", phoneNumber="601000001", **interval))


def declared(charset):
    return f'<?xml version="1.0" encoding="{charset}"?>{SEND_SMS}'


@pytest.mark.parametrize(
    ("written", "utc"),
    [
        ("2026-01-31T10:00:00-03:30", "2026-01-31T13:30:00Z"),
        ("2026-01-31T10:00:00-00:30", "2026-01-31T10:30:00Z"),
        ("2026-01-31T24:00:00+01:00", "2026-01-31T23:00:00Z"),
        ("2026-01-31T10:00:00.1234567Z", "2026-01-31T10:00:00.123456Z"),
        ("\n 2026-01-31T10:00:00 ", "2026-01-31T10:00:00Z"),
        ("0001-01-01T00:00:00", "0001-01-01T00:00:00Z"),
    ],
)
def test_times(service, written, utc):
    assert service.arguments_from(get_aml(written))["dt_from"] == datetime.fromisoformat(utc)


@pytest.mark.parametrize(
    "written", ["31.1.2026", "", "2026-02-30T10:00:00Z", "0001-01-01T00:00:00+01:00"]
)
def test_unusable_time_is_named(service, written):
    assert "dtFrom" in fault_of(service.post(get_aml(written)))


@pytest.mark.parametrize(
    ("element", "value"),
    [
        ('<mno xsi:nil="false">O2</mno>', "O2"),
        ('<mno xsi:nil="0">O2</mno>', "O2"),
        ('<mno xmlns:x="http://www.w3.org/2001/XMLSchema" xsi:type="x:string">O2</mno>', "O2"),
        ("<mno>O<!-- comment --><![CDATA[2]]></mno>", "O2"),
        ('<mno xsi:nil="true"/>', None),
        ("<mno/>", None),
        ("<mno> </mno>", None),
        ("", None),
    ],
)
def test_optional_element(service, element, value):
    assert service.arguments_from(SEND_SMS.replace("<mno>O2</mno>", element))["mno"] == value


@pytest.mark.parametrize(
    ("written", "text"), [("", ""), (" a&#13;\n&lt;b&gt; 🚒 ", " a\r\n<b> 🚒 "), ("  ", "  ")]
)
def test_required_text_is_passed_on_as_it_is(service, written, text):
    assert service.arguments_from(envelope(send_sms_call(written)))["text"] == text


@pytest.mark.parametrize(
    ("content", "charset"),
    [
        pytest.param(declared("windows-1250").encode(), "utf-8", id="header over declaration"),
        pytest.param(declared("utf-8").encode("cp1250"), '"Windows-1250"', id="the reverse"),
        pytest.param(declared("iso-8859-2").encode("iso-8859-2"), None, id="declaration alone"),
        pytest.param(codecs.BOM_UTF8 + declared("cp1250").encode(), "cp1250", id="BOM over both"),
        pytest.param(declared("utf-8").encode("utf-16"), "utf-8", id="UTF-16 BOM over both"),
        pytest.param(declared("utf-16").encode("utf-16-be"), "utf-16", id="UTF-16 without BOM"),
        pytest.param(declared("utf-16").encode(), None, id=".NET StringWriter"),
        pytest.param(b"\r\n" + declared("utf-8").encode(), None, id="blank first line"),
    ],
)
def test_charsets(service, content, charset):
    content_type = f"text/xml; charset={charset}" if charset else "text/xml"
    assert service.arguments_from(content, content_type)["text"] == CZECH


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (SEND_SMS.replace("mno>", "nmo>"), "nmo': This element is not expected"),
        (SEND_SMS.replace("<smsId>s1</smsId>", ""), "smsId"),
        (SEND_SMS.replace("<smsId>s1</smsId>", '<smsId xsi:nil="true"/>'), "smsId"),
        (SEND_SMS.replace("<mno>", '<mno xmlns="">'), "mno"),
        (SEND_SMS.replace("SendSms", "SendMms"), "no such operation"),
        (SEND_SMS.encode("cp1250"), "is not valid in the charset utf-8"),
        (gzip.compress(SEND_SMS.encode()), "gzip"),
        (envelope(send_sms_call("&nbsp;")), "Entity 'nbsp' not defined"),
        (envelope(send_sms_call("&#0;")), "not well-formed"),
        ('<!DOCTYPE x [<!ENTITY a "b">]>' + envelope(send_sms_call("&a;")), "DOCTYPE"),
        ('<?xml version="1.0"?><!-- c -->\n<!DOCTYPE x>' + SEND_SMS, "DOCTYPE"),
        (envelope(""), "must hold one element, but holds 0"),
        (envelope(send_sms_call() * 2), "must hold one element, but holds 2"),
        (f'<s:Envelope xmlns:s="{SOAP}"/>', "one Body"),
        ("", "empty"),
        (send_sms_call(), "not a SOAP Envelope"),
        (SEND_SMS.replace(SOAP, "urn:example:soap-2"), "VersionMismatch"),
        (envelope(send_sms_call(), '<Key s:mustUnderstand="1"/>'), "soap:MustUnderstand"),
        (envelope(send_sms_call("<a>" * 40 + "</a>" * 40)), "deeper than 32"),
        (envelope(send_sms_call("<a>" * 400 + "</a>" * 400)), "deeper than 32"),
        (envelope(send_sms_call("x" * 10_000)), "larger than 10000 bytes"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_bad_request_gets_a_fault_that_names_the_cause(service, message, cause):
    assert cause in fault_of(service.post(message))
    assert service.centre.calls == []


@pytest.mark.parametrize(
    ("headers", "cause"),
    [
        ({"Content-Type": "text/xml; charset=klingon"}, "charset is not supported: klingon"),
        ({"Content-Type": "text/xml; charset=punycode"}, "charset is not supported"),
        ({"Content-Type": "multipart/related; boundary=x"}, "multipart message"),
        ({"Content-Encoding": "gzip"}, "Content-Encoding is not supported: gzip"),
    ],
)
def test_unsupported_form_gets_a_fault_that_names_it(service, headers, cause):
    assert cause in fault_of(service.post(SEND_SMS, **headers))


@pytest.mark.parametrize(
    "header",
    ["<Trace/>", '<Key s:mustUnderstand="0"/>', '<Key s:mustUnderstand="1" s:actor="urn:proxy"/>'],
)
def test_header_that_we_need_not_understand_is_ignored(service, header):
    assert service.arguments_from(envelope(send_sms_call(), header))["sms_id"] == "s1"


@pytest.mark.parametrize(("size", "status", "calls"), [(10_000, 200, 1), (10_001, 500, 0)])
def test_chunked_body_over_the_limit_is_refused_not_cut(service, size, status, calls):
    content = SEND_SMS.encode().ljust(size)
    with closing(http.client.HTTPConnection("127.0.0.1", service.server.port, 20)) as client:
        client.request("POST", "/soap", iter([content[:100], content[100:]]))
        reply = client.getresponse()
        assert (b"larger than 10000 bytes" in reply.read()) == (status == 500)
    assert (reply.status, len(service.centre.calls)) == (status, calls)


def test_fault_never_quotes_another_request(service):
    values = [f"value-{number}-" for number in range(300)]
    with ThreadPoolExecutor(8) as pool:
        faults = pool.map(lambda value: fault_of(service.post(get_aml(value))), values)
    assert [fault for value, fault in zip(values, faults, strict=True) if value not in fault] == []


@pytest.mark.parametrize(
    "message",
    [
        SEND_SMS[:-20],
        SEND_SMS.replace("mno>", "nmo>"),
        SEND_SMS.replace("SendSms", "kůň601000001"),
        get_aml(f"+420601000001 {CZECH}"),
    ],
    ids=["malformed", "wrong element", "wrong operation", "wrong value"],
)
def test_refused_request_is_logged_without_its_content(service, caplog, capfd, message):
    with caplog.at_level(logging.DEBUG), capture_logs() as logs:
        service.post(message)
    assert [each["event"] for each in logs] == ["soap_request_refused"]
    written = f"{logs} {caplog.text} {capfd.readouterr()}"
    assert "601000001" not in written
    assert "kůň" not in written


def test_request_does_not_run_the_garbage_collector(service, monkeypatch):
    collections = []
    monkeypatch.setattr(sys.modules["spyne.context"], "_LAST_GC_RUN", 0.0)
    monkeypatch.setattr(gc, "collect", lambda *_: collections.append(1))
    service.arguments_from(SEND_SMS)
    assert collections == []


SOAP_12 = "http://www.w3.org/2003/05/soap-envelope"
IN_1_2 = 'application/soap+xml; charset=utf-8; action="urn:izs:sms-centre:1/SendSms"'


def test_elements_may_come_in_any_order(service):
    fields = {"requestId": "r1", "phoneNumber": "601000001", "senderNumber": "112", "text": "x"}
    for order in itertools.permutations([*fields.items(), ("smsId", "s1")]):
        arguments = service.arguments_from(envelope(centre_call("SendSms", **dict(order))))
        assert (arguments["sender_number"], arguments["sms_id"]) == ("112", "s1")


def test_a_list_keeps_its_order_among_other_elements(service):
    first, second = (f"<parameter><value>{n}</value><name>p{n}</name></parameter>" for n in (1, 2))
    call = centre_call("SendTemplate", code="c", smsId="s", sessionId="x", requestId="r")
    message = envelope(call.replace("<code>", f"{first}<code>").replace("<req", f"{second}<req"))
    assert service.arguments_from(message)["parameters"] == [("p1", "1"), ("p2", "2")]


def test_soap_1_2_is_answered_in_soap_1_2(service):
    reply = service.post(SEND_SMS.replace(SOAP, SOAP_12), IN_1_2)
    assert reply.headers["Content-Type"] == "application/soap+xml; charset=utf-8"
    assert etree.fromstring(reply.content).findtext(f"{{{SOAP_12}}}Body//{{*}}ErrrorCode") == "0"
    assert service.centre.calls[0][2]["text"] == CZECH


@pytest.mark.parametrize(
    ("message", "code", "cause"),
    [
        (SEND_SMS.replace("mno>", "nmo>"), "Sender", "nmo"),
        ("<!DOCTYPE x>" + SEND_SMS, "Sender", "DOCTYPE"),
        (envelope(send_sms_call(), '<Key s:mustUnderstand="true"/>'), "MustUnderstand", "Key"),
    ],
    ids=["schema", "doctype", "header"],
)
def test_a_fault_in_soap_1_2(service, message, code, cause):
    reply = service.post(message.replace(SOAP, SOAP_12), IN_1_2)
    fault = etree.fromstring(reply.content).find(f"{{{SOAP_12}}}Body/{{{SOAP_12}}}Fault")
    assert fault.findtext("{*}Code/{*}Value") == f"soap:{code}"
    assert cause in fault.findtext("{*}Reason/{*}Text")


def test_an_answer_relates_to_its_request_by_ws_addressing(service):
    headers = "".join(
        f'<{name} xmlns="http://www.w3.org/2005/08/addressing" s:mustUnderstand="1">{text}</{name}>'
        for name, text in {"Action": "urn:x/SendSms", "MessageID": "urn:a&amp;b", "To": "x"}.items()
    )
    reply = etree.fromstring(service.post(envelope(send_sms_call(), headers)).content)
    assert [each.text for each in reply.find("{*}Header")] == ["urn:x/SendSmsResponse", "urn:a&b"]


@pytest.mark.parametrize("namespace", [SOAP, SOAP_12])
def test_mtom(service, namespace):
    content, content_type = as_mtom(SEND_SMS.replace(SOAP, namespace).encode())
    assert service.arguments_from(content, content_type)["text"] == CZECH


INCLUDE = '<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:1%40example"/>'


@pytest.mark.parametrize(
    ("message", "cut", "cause"),
    [
        ("<!DOCTYPE x>" + SEND_SMS, None, "DOCTYPE"),
        (envelope(send_sms_call("<a>" * 40 + "</a>" * 40)), None, "deeper than 32"),
        (envelope(send_sms_call("x" * 10_000)), None, "larger than 10000 bytes"),
        (envelope(send_sms_call(INCLUDE, senderNumber=INCLUDE)), None, "names no part"),
        (SEND_SMS, -20, "whole parts"),
    ],
    ids=["doctype", "deep", "large", "included twice", "cut short"],
)
def test_the_limits_hold_for_mtom(service, message, cut, cause):
    content, content_type = as_mtom(message.encode())
    assert cause in fault_of(service.post(content[:cut], content_type))
    assert service.centre.calls == []
