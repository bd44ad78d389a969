"""What is said of WSDL files that cannot work, and what is never done with any."""

import re
import shutil

import pytest

from gateway.common.agencies import AGENCIES
from gateway.common.errors import SetupError
from gateway.config.sections import Destination
from gateway.dispatch.mappings import mapping_for
from tests.support.http import ScriptedServer
from tests.support.police import WCF, WCF_NAMES

NAMES = WCF_NAMES | {"ReceiveSms": "PrijmiSms"}
ENCODING = "http://schemas.xmlsoap.org/soap/encoding/"
TEXT = '<xs:element minOccurs="0" name="text" nillable="true" type="xs:string"/>'


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(WCF, tmp_path / "official")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def mapped(folder, rename=NAMES):
    settings = {"urls": ["http://127.0.0.1/"], "wsdl": str(folder / "Jitka.wsdl"), "rename": rename}
    destination = Destination.model_validate(settings, context={"folder": folder})
    return mapping_for(destination, AGENCIES["PCR"])


def refusal(folder, rename=NAMES):
    with pytest.raises(SetupError) as error:
        mapped(folder, rename)
    return str(error.value)


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        (
            "Jitka.xsd",
            TEXT,
            TEXT + '<xs:element name="priorita" type="xs:int"/>',
            "PrijmiSms/priorita is required, and we have no such field",
        ),
        ("Jitka.xsd", TEXT, TEXT.replace("string", "int"), "PrijmiSms/text is a int"),
        ("Jitka.xsd", TEXT, "", "PrijmiSms has no element for our text"),
        ("data.xsd", "T_Mobile", "Paegas", "PrijmiSms/mno has no value for our TMobile"),
        ("data.xsd", "ErrrorCode", "ErrorCode", 'rename = { ErrrorCode = "ErrorCode" }'),
        ("data.xsd", '"Radius"', '"Polomer"', 'rename = { radius = "Polomer" }'),
        ("data.xsd", 'type="d:Epos"', 'type="d:Nic"', "Nic"),
        ("Jitka.wsdl", "<wsaw:UsingAddressing/>", "<wsaw:UsernameToken/>", "demands UsernameToken"),
        ("Jitka.wsdl", 'style="document"', 'style="rpc"', "must be document/literal"),
        ("Jitka.wsdl", "<!-- W", "<!DOCTYPE a><!-- W", "a DOCTYPE is not allowed"),
        ("Jitka.wsdl", "</wsdl:definitions>", "", "not well-formed"),
    ],
)
def test_the_message_names_the_element(folder, file, old, new, said):
    edit(folder / file, old, new)
    assert said in refusal(folder)


@pytest.mark.parametrize(
    ("rename", "said"),
    [
        (WCF_NAMES, 'add rename = { ReceiveSms = "PrijmiSms" }'),
        (NAMES | {"phoneNumbr": "telefon"}, "has no phoneNumbr; did you mean phoneNumber?"),
        (NAMES | {"verze": "cisloVerze"}, "has no cisloVerze"),
    ],
)
def test_a_slip_in_rename_is_named(folder, rename, said):
    assert said in refusal(folder, rename)


def test_nothing_is_fetched(folder):
    with ScriptedServer() as server:
        for path in folder.iterdir():
            path.write_text(path.read_text().replace("http://jitka.example/Sms.svc", server.url))
        assert "ReceiveSms" in mapped(folder).operations

        (folder / "data.xsd").unlink()
        assert f"Nothing is fetched: save {server.url}?xsd=xsd2" in refusal(folder)
        assert server.requests == []


def test_a_file_outside_the_folder_is_not_read(folder):
    (folder / "data.xsd").rename(folder.parent / "data.xsd")
    edit(folder / "Jitka.xsd", "http://jitka.example/Sms.svc?xsd=xsd2", "../data.xsd")
    assert "no .wsdl or .xsd file beside it" in refusal(folder)


def test_a_port_needs_no_address_since_the_configuration_has_the_urls(folder):
    path = folder / "Jitka.wsdl"
    text, count = re.subn(r"<soap\d*:address [^>]*>", "", path.read_text())
    assert count == 1
    path.write_text(text)

    assert mapped(folder).operations["ReceiveSms"].theirs.address == ""


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        (
            "Jitka.xsd",
            'name="ReceiveLocalization"',
            'name="Jina"',
            "ReceiveLocalization names the element {http://jitka.example/wcf}ReceiveLocalization, "
            "which the schema lacks",
        ),
        (
            "Jitka.contract.wsdl",
            'element="tns:SendSmsStatusResponse"',
            'type="tns:Stav"',
            "SendSmsStatus names the type {http://jitka.example/wcf}Stav, which the schema lacks",
        ),
        (
            "Jitka.contract.wsdl",
            'message="tns:SendSmsStatus_Out"/>',
            'message="tns:SendSmsStatus_Out"/><wsdl:fault name="f" message="tns:Chyba"/>',
            "SendSmsStatus names the message tns:Chyba, which the files lack",
        ),
        (
            "Jitka.contract.wsdl",
            '<wsdl:operation name="SendSmsStatus">',
            '<wsdl:operation name="Stav">',
            "SendSmsStatus is not in the wsdl:portType",
        ),
    ],
    ids=["element", "type", "message", "operation"],
)
@pytest.mark.filterwarnings("ignore:The wsdl")
def test_an_operation_that_zeep_drops_is_an_error(folder, file, old, new, said):
    edit(folder / file, old, new)
    assert refusal(folder) == f"{folder / 'Jitka.wsdl'}: {said}"


@pytest.mark.filterwarnings("ignore:The wsdl")
def test_a_dropped_operation_that_we_do_not_use_stops_nothing(folder):
    edit(folder / "Jitka.wsdl", 'operation name="SendSmsStatus"', 'operation name="Jina"')
    assert "not used of theirs: Jina" in mapped(folder).lines


def use_standard_schema(folder, namespace, usage, location=""):
    """Imports the namespace as `std`, and gives PrijmiSms an optional element that uses it."""
    schema = folder / "Jitka.xsd"
    prefix = "" if "XML/1998" in namespace else f'xmlns:std="{namespace}"'
    edit(schema, "<xs:schema ", f"<xs:schema {prefix} ")
    first = '<xs:element name="PrijmiSms">'
    edit(schema, first, f'<xs:import namespace="{namespace}" {location}/>{first}')
    extra = f'<xs:element name="navic" minOccurs="0"><xs:complexType>{usage}</xs:complexType>'
    edit(schema, TEXT, f"{TEXT}{extra}</xs:element>")


@pytest.mark.parametrize("location", ["", 'schemaLocation="http://standards.example/a.xsd"'])
@pytest.mark.parametrize(
    ("namespace", "usage"),
    [
        ("http://www.w3.org/XML/1998/namespace", ""),
        ("http://www.w3.org/XML/1998/namespace", '<xs:attribute ref="xml:lang"/>'),
        ("http://www.w3.org/XML/1998/namespace", '<xs:attributeGroup ref="xml:specialAttrs"/>'),
        (
            "http://www.w3.org/2001/XMLSchema",
            '<xs:sequence><xs:element ref="xs:schema"/><xs:any/></xs:sequence>',
        ),
        (
            ENCODING,
            '<xs:complexContent><xs:restriction base="std:Array">'
            '<xs:attribute ref="std:arrayType" w:arrayType="xs:string[]" '
            'xmlns:w="http://schemas.xmlsoap.org/wsdl/"/></xs:restriction></xs:complexContent>',
        ),
        (
            "http://www.w3.org/2005/08/addressing",
            '<xs:sequence><xs:element name="a" type="std:EndpointReferenceType"/>'
            '<xs:element ref="std:ReplyTo"/></xs:sequence>',
        ),
        (
            "http://schemas.xmlsoap.org/ws/2004/08/addressing",
            '<xs:simpleContent><xs:extension base="std:AttributedURI"/></xs:simpleContent>',
        ),
        (
            "http://www.w3.org/2005/05/xmlmime",
            '<xs:simpleContent><xs:extension base="std:base64Binary">'
            '<xs:attribute ref="std:contentType"/></xs:extension></xs:simpleContent>',
        ),
        ("http://www.w3.org/2000/09/xmldsig#", '<xs:group ref="std:Anything"/>'),
        ("http://ws-i.org/profiles/basic/1.1/xsd", '<xs:attribute name="a" type="std:swaRef"/>'),
    ],
)
def test_a_standard_schema_needs_no_file(folder, namespace, usage, location):
    use_standard_schema(folder, namespace, usage, location)
    mapping = mapped(folder)
    assert list(mapping.operations) == ["ReceiveSms", "SendSmsStatus", "ReceiveLocalization"]
    assert any("not used of theirs: navic" in line for line in mapping.lines)


def test_a_string_of_the_soap_encoding_holds_text(folder):
    use_standard_schema(folder, ENCODING, "")
    edit(folder / "Jitka.xsd", TEXT, TEXT.replace("xs:string", "std:string"))
    assert mapped(folder).operations["ReceiveSms"].request.carries("text")


@pytest.mark.parametrize("types", ["xs:int", "xs:struct"], ids=["sound", "that zeep cannot read"])
def test_an_rpc_encoded_file_is_refused_as_that(folder, types):
    edit(folder / "Jitka.wsdl", 'style="document"', 'style="rpc"')
    edit(folder / "Jitka.wsdl", 'use="literal"', f'use="encoded" encodingStyle="{ENCODING}"')
    edit(folder / "Jitka.xsd", "xs:int", types)
    assert refusal(folder).endswith("Jitka.wsdl: is RPC/encoded, and must be document/literal")


def test_one_rpc_encoded_operation_is_refused_as_that(folder):
    literal = 'SendSmsStatus" style="document"/>\n      <wsdl:input><soap12:body use="literal"'
    encoded = literal.replace("document", "rpc").replace("literal", "encoded")
    edit(folder / "Jitka.wsdl", literal, encoded)
    assert re.fullmatch(r".*: SendSmsStatus must be .*; it is RPC/encoded", refusal(folder))


def test_spaces_around_the_name_of_a_binding_do_no_harm(folder):
    edit(folder / "Jitka.wsdl", 'binding name="WSHttpBinding"', 'binding name=" WSHttpBinding"')
    assert "ReceiveSms" in mapped(folder).operations


def test_files_are_parsed_once_until_they_change(folder):
    def document():
        return mapped(folder).operations["ReceiveSms"].theirs.document

    first = document()
    assert document() is first
    edit(folder / "Jitka.xsd", TEXT, TEXT.replace('nillable="true" ', ""))
    assert document() is not first
