"""What is said of WSDL files that cannot work, and what is never done with any."""

import re
import shutil

import pytest

from gateway.agencies import AGENCIES
from gateway.config.sections import Destination
from gateway.dispatch.messages import mapping_for
from gateway.errors import SetupError
from tests.support.http import ScriptedServer
from tests.support.police import WCF, WCF_NAMES

NAMES = WCF_NAMES | {"ReceiveSms": "PrijmiSms"}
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
