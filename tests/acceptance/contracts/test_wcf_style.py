"""WSDL files in the style of WCF, against a server that validates by them, and zeep's client."""

import shutil
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import httpx
import pytest
import zeep
from lxml import etree

from gateway.sandbox.http_server import Reply
from tests.support.http import ScriptedServer
from tests.support.police import PATH, WCF, WCF_NAMES, Vendor, converse
from tests.support.rig import new_phone, run_command
from tests.support.sessions import by_dloc

pytestmark = pytest.mark.all_operators

JITKA = "http://jitka.example/wcf"
DATA = "http://schemas.datacontract.org/2004/07/Policie.Sms"
SOAP = "http://www.w3.org/2003/05/soap-envelope"
THEIR_NAMES = WCF_NAMES | {"ReceiveSms": "PrijmiSms"}


class BesideIt(etree.Resolver):
    def resolve(self, url, _id, context):
        name = {"xsd1": "serialization.xsd", "xsd2": "data.xsd"}.get(url.rpartition("=")[2])
        return name and self.resolve_filename(str(WCF / name), context)


class Jitka(ScriptedServer):
    """As strict as WCF: about the version, the action, the address, and order and namespaces."""

    def __init__(self):
        super().__init__(self._answer)
        self.taken = []
        parser = etree.XMLParser()
        parser.resolvers.add(BesideIt())
        self._schema = etree.XMLSchema(etree.parse(WCF / "Jitka.xsd", parser))

    def _answer(self, request):
        if request.method != "POST":
            return Reply(status=400)
        envelope = etree.fromstring(request.body)
        call = envelope.find(f"{{{SOAP}}}Body")[0]
        name = etree.QName(call).localname
        assert request.headers["content-type"].startswith("application/soap+xml")
        assert envelope.findtext("{*}Header/{*}Action") == f"{JITKA}/IJitka/{name}"
        assert envelope.findtext("{*}Header/{*}To") == self.url
        self._schema.assertValid(call)
        result = f'<ErrrorCode xmlns="{DATA}">0</ErrrorCode>'
        if name == "PrijmiSms":
            fields = "requestId", "telefon", "mno", "cisloFragmentu", "pocetFragmentu", "text"
            values = [call.findtext("{*}" + each).replace("T_M", "TM") for each in fields]
            self.taken.append(["ReceiveSms", *values])
        elif name == "SendSmsStatus":
            self.taken.append([name, call.findtext("{*}requestId"), call.findtext("{*}status")])
        else:
            result = "true"
            for each in call[0]:
                found = each.findtext(".//{*}X") or each.findtext(".//{*}Prijmeni")
                self.taken.append([name, each.findtext("{*}RequestId"), found])
        body = f'<{name}Response xmlns="{JITKA}"><{name}Result>{result}</{name}Result>'
        xml = f'<s:Envelope xmlns:s="{SOAP}"><s:Body>{body}</{name}Response></s:Body></s:Envelope>'
        return Reply(xml.encode(), content_type="application/soap+xml; charset=utf-8")


def zeep_client(url, name, password, phone, sent, subscribed):
    transport = zeep.Transport(timeout=30, operation_timeout=30)
    transport.session.auth, transport.session.trust_env = (name, password), False
    centre, now = zeep.Client(f"{url}?wsdl", transport=transport).service, datetime.now(UTC)
    sms = {"mno": "T_Mobile", "telefon": phone, "smsId": str(uuid4()), "text": "Už jedeme <&>"}
    interval = {"dtFrom": now, "dtTo": now + timedelta(hours=1), "requesterName": "PCR"}
    results = [
        centre.SendSms(requestId=sent, **sms),
        centre.LocalizationRequest(requestId=subscribed, telefon=phone, **interval),
    ]
    found = centre.GetLocalization(mno="T_Mobile", requestId=str(uuid4()), telefon=phone, typDat=3)
    return [
        *(str(each.ErrrorCode) for each in results),
        found.DLOC.CircularArea.Kruh[0].Coord.X,
        found.EPOS.Response.Osoba.Osoba[0].Prijmeni,
    ]


@pytest.fixture
def jitka():
    with Jitka() as server:
        yield server


@pytest.fixture
def vendor(jitka):
    files = WCF / "Jitka.wsdl", WCF / "Centrum.wsdl"
    return Vendor(jitka.url, *files, lambda: list(jitka.taken), zeep_client, THEIR_NAMES, WCF_NAMES)


@pytest.mark.system
def test_the_police_conversation_goes_through(start, vendor):
    converse(start("PCR", real=True, **vendor.settings), vendor)


@pytest.mark.system
def test_conformance_takes_the_same_file(vendor):
    names = [f"--rename={ours}={theirs}" for ours, theirs in THEIR_NAMES.items()]
    done = run_command(
        "conformance", vendor.url, "--agency", "PCR", "--wsdl", vendor.their_wsdl, *names
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert {each[0] for each in vendor.taken()} == {
        "ReceiveSms",
        "SendSmsStatus",
        "ReceiveLocalization",
    }


def test_an_operation_that_they_lack_is_not_offered_and_is_no_problem(start, vendor):
    rig = start("ZZS", **by_dloc(dispatch=vendor.settings["dispatch"]))
    rig.text(phone := new_phone(), 'A"ML=1;lt=+49.19510;lg=+016.60680;rd=8;pm=G')
    rig.text(phone, "Pomoc")
    rig.settle()

    assert [each[-1] for each in vendor.taken() if each[0] == "ReceiveSms"] == ["Pomoc"]
    assert rig.sql("SELECT state FROM push WHERE operation = 'ReceiveAml'") == [("omitted",)]


def test_their_path_has_the_logins_and_limits_of_ours(start, vendor):
    rig = start("PCR", **vendor.settings)
    login = httpx.BasicAuth("jitka", "test-only")
    with rig.http() as http:
        assert http.post(PATH, content="<a/>").status_code == 401
        assert "DOCTYPE" in http.post(PATH, content="<!DOCTYPE a><a/>", auth=login).text
        assert "larger than" in http.post(PATH, content=" " * 300_000, auth=login).text


@pytest.mark.system
@pytest.mark.parametrize("side", ["Jitka", "Centrum"])
def test_a_wsdl_that_cannot_work_stops_the_start(start, vendor, tmp_path, side):
    rig = start("PCR", workers=0, **vendor.settings)
    schema = shutil.copytree(WCF, tmp_path / "official") / f"{side}.xsd"
    schema.write_text(schema.read_text().replace('name="text"', 'name="textZpravy"'))
    section = rig.settings["dispatch"][0] if side == "Jitka" else rig.settings["soap"]["contract"]
    section["wsdl"] = str(schema.with_suffix(".wsdl"))

    for command in ("serve", "check"):
        done = rig.command(command)
        assert done.returncode != 0
        assert 'rename = { text = "textZpravy" }' in done.stdout + done.stderr
        assert "Traceback" not in done.stderr


@pytest.mark.system
def test_an_element_that_their_schema_lacks_stops_the_start(start, vendor, tmp_path):
    rig = start("PCR", workers=0, **vendor.settings)
    schema = shutil.copytree(WCF, tmp_path / "official") / "Jitka.xsd"
    schema.write_text(schema.read_text().replace('name="ReceiveLocalization"', 'name="Jina"'))
    rig.settings["dispatch"][0]["wsdl"] = str(schema.with_suffix(".wsdl"))

    for command in ("serve", "check"):
        done = rig.command(command)
        assert done.returncode != 0
        assert f"{{{JITKA}}}ReceiveLocalization" in done.stdout + done.stderr
        assert "UserWarning" not in done.stderr
