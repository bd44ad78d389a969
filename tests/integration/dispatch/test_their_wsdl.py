"""What goes on the wire to a destination that has a WSDL of its own."""

import logging
import re
import shutil
from contextlib import closing

import pytest
from lxml import etree

from gateway.common.agencies import PCR
from gateway.config import parse_config
from gateway.contracts.envelope import ADDRESSING, OLD_ADDRESSING
from gateway.dispatch import DispatchClient
from gateway.sandbox.conformance.samples import samples
from tests.support.http import ScriptedServer
from tests.support.police import WCF, WCF_NAMES

SMS = samples(PCR)[0].arguments
ACTION = "http://jitka.example/wcf/IJitka/PrijmiSms"
TEXT = '<xs:element minOccurs="0" name="text" nillable="true" type="xs:string"/>'
PHONE = TEXT.replace('"text"', '"telefon"')


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(WCF, tmp_path / "official")


@pytest.fixture
def server():
    with ScriptedServer() as server:
        yield server


@pytest.fixture
def push(folder, server):
    """Pushes one item, and returns the request that arrived."""

    def push(operation="ReceiveSms", arguments=SMS, wsdl="Jitka.wsdl"):
        destination = {
            "urls": [server.url.replace("//", "//me:hunter2@") + "/Sms.svc"],
            "wsdl": wsdl,
            "rename": WCF_NAMES | {"ReceiveSms": "PrijmiSms"},
        }
        settings = {"agency": "PCR", "database": {"url": "postgresql://"}}
        delivery = {"cycles": 1, "timeout": 20}
        config = parse_config(settings | {"dispatch": [destination], "delivery": delivery}, folder)
        with closing(DispatchClient(config)) as client:
            client.push(config.destinations[0], operation, arguments)
        return server.requests.pop()

    return push


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def leaves(request, part):
    found = etree.fromstring(request.body).iterfind(f"{{*}}{part}//*")
    return [(etree.QName(each).localname, each.text) for each in found if not len(each)]


@pytest.mark.parametrize("version", [ADDRESSING, OLD_ADDRESSING])
def test_addressing_is_sent_once_and_holds_no_password(folder, server, push, version):
    if version == OLD_ADDRESSING:
        edit(
            folder / "Jitka.wsdl", "http://www.w3.org/2006/05/addressing/wsdl", f"{version}/policy"
        )
    request = push()
    header = etree.fromstring(request.body).find("{*}Header")
    names = "Action", "MessageID", "ReplyTo", "To"
    assert [each.tag for each in header] == [f"{{{version}}}{name}" for name in names]
    assert (header[0].text, header[3].text) == (ACTION, f"{server.url}/Sms.svc")
    assert b"hunter2" not in request.body
    assert "soapaction" not in request.headers


def test_a_binding_without_addressing_gets_none_though_actions_are_stated(folder, push):
    edit(folder / "Jitka.wsdl", "<wsaw:UsingAddressing/>", "")
    assert etree.fromstring(push().body).find("{*}Header") is None


def test_the_action_of_the_port_type_serves_a_binding_that_has_none(folder, push):
    edit(folder / "Jitka.wsdl", f'soapAction="{ACTION}"', "")
    content_type = push().headers["content-type"]
    assert content_type == f'application/soap+xml; charset=utf-8; action="{ACTION}"'


def test_the_binding_may_be_in_a_file_that_imports_its_importer(folder, push):
    """WCF publishes this when the binding's namespace is not the service's."""
    expected = leaves(push(), "Body")
    service = re.search("<wsdl:service.*</wsdl:service>", (folder / "Jitka.wsdl").read_text(), re.S)
    edit(folder / "Jitka.wsdl", service[0], "")
    contract = folder / "Jitka.contract.wsdl"
    prefixes = (
        'xmlns:b="http://tempuri.org/" xmlns:soap12="http://schemas.xmlsoap.org/wsdl/soap12/"'
    )
    moved = service[0].replace("tns:", "b:").replace("<wsdl:service", f"<wsdl:service {prefixes}")
    edit(contract, "</wsdl:definitions>", f"{moved}</wsdl:definitions>")
    binding = '<wsdl:import namespace="http://tempuri.org/" location="Jitka.wsdl"/>'
    edit(contract, "<wsdl:types>", f"{binding}<wsdl:types>")
    assert leaves(push(wsdl=contract.name), "Body") == expected


def test_operations_may_be_in_several_files(folder, push):
    whole = (folder / "Jitka.wsdl").read_text()
    status = re.search('<wsdl:operation name="SendSmsStatus">.*?</wsdl:operation>', whole, re.S)
    edit(folder / "Jitka.wsdl", status[0], "")
    (folder / "Other.wsdl").write_text(whole.replace("IJitka/", "IOther/"))
    arguments = next(each.arguments for each in samples(PCR) if each.operation == "SendSmsStatus")
    files = ["Jitka.wsdl", "Other.wsdl"]
    requests = push(wsdl=files), push("SendSmsStatus", arguments, wsdl=files)
    assert [dict(leaves(each, "Header"))["Action"] for each in requests] == [
        ACTION,
        "http://jitka.example/wcf/IOther/SendSmsStatus",
    ]


@pytest.mark.parametrize(
    "members",
    [
        "<xs:choice>{}</xs:choice>",
        '<xs:choice maxOccurs="unbounded">{}</xs:choice>',
        '<xs:sequence maxOccurs="3">{}</xs:sequence>',
        '{}<xs:sequence minOccurs="0"><xs:element name="cizi" type="xs:int"/></xs:sequence>',
        '{}<xs:any minOccurs="0" maxOccurs="unbounded"/>',
        '<xs:group ref="j:Zprava" maxOccurs="2" xmlns:j="http://jitka.example/wcf"/>',
    ],
)
def test_no_field_is_lost_however_their_schema_groups_it(folder, push, members):
    expected, schema = leaves(push(), "Body"), folder / "Jitka.xsd"
    edit(schema, PHONE, "")
    edit(schema, TEXT, members.format(PHONE + TEXT))
    group = f'<xs:group name="Zprava"><xs:sequence>{PHONE}{TEXT}</xs:sequence></xs:group>'
    edit(schema, "</xs:schema>", f"{group}</xs:schema>")
    assert leaves(push(), "Body") == expected
    assert ("text", SMS["text"]) in expected


def test_a_probe_goes_out_even_if_their_list_must_have_an_item(folder, push):
    edit(folder / "data.xsd", 'minOccurs="0" maxOccurs="unbounded"', 'maxOccurs="unbounded"')
    request = push("ReceiveLocalization", {"incominglocalization": {"IncomingLocalization": []}})
    assert leaves(request, "Body") == [("incominglocalization", None)]


def test_zeep_logs_no_message(push, caplog):
    with caplog.at_level(logging.DEBUG, "zeep"):
        assert SMS["phoneNumber"].encode() in push().body
    assert SMS["phoneNumber"] not in caplog.text
