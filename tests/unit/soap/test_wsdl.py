"""The files in wsdl/, read as a vendor's tool would read them."""

import subprocess
import sys

import pytest
from lxml import etree

from gateway.common.resources import WSDL_DIR
from gateway.contracts.ours import PUBLISHED

RESULT = "RequestId ErrrorCode ErrrorDescription?"
SHAPE = "casPrijetiDloc IdDlocData kodKraj? nazevKraj? method?"
COMMON = {
    "SendSms": "requestId phoneNumber text mno? smsId senderNumber? sessionId?",
    "LocalizationRequest": "requestId phoneNumber dtFrom dtTo requesterName smsId?",
    "getLocalization": "requestId phoneNumber mno? typDat",
    "getAml": "requestId phoneNumber dtFrom dtTo",
}
SESSIONS = {
    "AcceptSession": "requestId sessionId",
    "EndSession": "requestId sessionId",
    "MoveSession": "requestId sessionId kodKraj endSession?",
}
CALL_CENTRE = {
    "EndSession": "requestId sessionId kind?",
    "AddToBlacklist": "requestId phoneNumber level dispatcher reason?",
    "RemoveFromBlacklist": "requestId phoneNumber dispatcher",
    "getBlacklist": "requestId phoneNumber?",
    "getTemplates": "requestId sessionId? language?",
    "SendTemplate": "requestId sessionId smsId code language? parameter*",
    "SetActiveDispatchers": "requestId count",
    "AnnounceCall": "requestId phoneNumber kodKraj?",
    "getSessions": "requestId",
    "getConversation": "requestId phoneNumber since?",
    "getSearchArea": "requestId sessionId",
}
OPERATIONS = {
    "SmsCentrePcr.wsdl": COMMON,
    "SmsCentreZzs.wsdl": COMMON | SESSIONS,
    "SmsCentreHzs.wsdl": COMMON | SESSIONS | CALL_CENTRE,
    "Dispatch.wsdl": {
        "ReceiveSms": "requestId fragmentId text phoneNumber mno pocetFragmentu cisloFragmentu "
        "receiverNumber smsId typ casPrijeti casOdeslani? subscriptionId? sessionId? kodKraj? "
        "zdrojKraje? verze? chybejiciFragment* blacklist? smsIdTctv? stavDoruceni? casDoruceni?",
        "SendSmsStatus": "requestId smsId smsIdTctv pocetFragmentu status statusTime error?",
        "ReceiveLocalization": "incominglocalization",
        "ReceiveAml": "incomingaml",
    },
}
SHARED_TYPES = {
    "OperationResult": RESULT,
    "Dloc": "ErrrorCode? ErrrorDescription? Polygon* CircularArea* CircularArcArea*",
    "Polygon": f"{SHAPE} outerBoundaryIs LinearRing",
    "LinearRing": "coord*",
    "CircularArea": f"{SHAPE} coord radius",
    "CircularArcArea": f"{SHAPE} coord inRadius outRadius startAngle stopAngle",
    "Coord": "x y",
    "Epos": "ErrrorCode? ErrrorDescription? Response?",
    "EposAnswer": "IdEposData osoba*",
    "EposPerson": "titulPred? jmeno? prijmeni? datumNarozeni? titulZa? poznamka? casAktualizace? "
    "telefon* postizeni* adresa*",
    "EposDisability": "kod nazev poznamka?",
    "EposAddress": "preferovana kraj? okres? obec? castObce? ulice? adresa? upresneni?",
    "Aml": "casPrijeti casPolohy? lat? lon? radius? confidence? method? kodKraj? nazevKraj? raw",
}
CENTRE_TYPES = {"LocalizationResult": f"{RESULT} DLOC? EPOS?", "AmlResult": f"{RESULT} Aml*"}
DISPATCH_TYPES = {
    "ArrayOfIncomingLocalization": "IncomingLocalization*",
    "IncomingLocalization": "RequestId Id PhoneNumber DLOC? EPOS?",
    "ArrayOfIncomingAml": "IncomingAml*",
    "IncomingAml": "RequestId Id PhoneNumber Aml",
}

each_file = pytest.mark.parametrize("name", OPERATIONS)


def read(name):
    return etree.parse(WSDL_DIR / name).getroot()


def fields(wsdl, name):
    # One definition to a name: a type named like a wrapper would collide in generated code.
    [definition] = wsdl.findall(f"{{*}}types/{{*}}schema/*[@name='{name}']")
    return " ".join(
        each.get("name") + ("*" if each.get("maxOccurs") else "?" if each.get("minOccurs") else "")
        for each in definition.iterfind(".//{*}element")
    )


def test_files_are_what_the_contracts_generate():
    files = {path.name: path.read_bytes() for path in WSDL_DIR.glob("*.wsdl")}
    assert files == {name: generate() for name, generate in PUBLISHED.items()}


@each_file
def test_service_has_only_its_own_operations(name):
    wsdl = read(name)
    operations = [each.get("name") for each in wsdl.iterfind("{*}portType/{*}operation")]
    assert {each: fields(wsdl, each) for each in operations} == OPERATIONS[name]
    assert all(fields(wsdl, f"{each}Response") == f"{each}Result" for each in operations)
    assert wsdl.find("{*}service").get("name") == name.removesuffix(".wsdl")


@each_file
def test_namespace_and_types(name):
    wsdl, is_dispatch = read(name), name == "Dispatch.wsdl"
    types = SHARED_TYPES | (DISPATCH_TYPES if is_dispatch else CENTRE_TYPES)
    assert {each: fields(wsdl, each) for each in types} == types
    assert wsdl.get("targetNamespace") == f"urn:izs:{'dispatch' if is_dispatch else 'sms-centre'}:1"


@each_file
def test_every_field_and_type_is_documented(name):
    named = read(name).findall("{*}types//*[@name]")
    texts = [(each.get("name"), each.findtext("{*}annotation/{*}documentation")) for each in named]
    assert len(texts) > 50
    assert [name for name, text in texts if not (text or "").strip()] == []


@each_file
def test_wsdl_suits_csharp_and_java_generators(name):
    wsdl = read(name)
    assert {part.get("name") for part in wsdl.iter("{*}part")} == {"parameters"}
    assert wsdl.xpath("//@parameterOrder | //@nillable") == []
    assert list(wsdl.iter("{*}enumeration", "{*}import", "{*}include")) == []
    assert {body.get("use") for body in wsdl.iter("{*}body")} == {"literal"}
    assert wsdl.find("{*}types/{*}schema").get("elementFormDefault") == "qualified"


def test_spyne_imports_on_this_python_without_a_warning():
    command = [sys.executable, "-W", "error", "-c", "import gateway.soap.spyne_support"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr) == (0, "")
