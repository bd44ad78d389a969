"""A program that was written against a release keeps working."""

import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import uuid4

import pytest
import zeep
from lxml import etree
from zeep.plugins import HistoryPlugin

from gateway.common.agencies import AGENCIES
from gateway.contracts.ours import PUBLISHED, file_name, gateway_contract
from gateway.geo.towns import TOWNS
from gateway.sandbox.sources.dloc import circle_xml
from gateway.sandbox.sources.places import aml_form, aml_text
from tests.promises.schemas import body_of, schema_in
from tests.support.rig import new_phone

pytestmark = pytest.mark.system

HERE = Path(__file__).parent


def surface(root):
    command = [sys.executable, "-P", HERE / "surface.py", root]
    printed = subprocess.check_output(
        command, env=os.environ | {"PYTHONPATH": str(root)}, text=True
    )
    return set(printed.splitlines())


def test_every_key_command_route_metric_and_name_is_still_there(release):
    old, new = surface(release.source), surface(HERE.parents[1])
    kinds = {"key", "command", "flag", "name", "argument", "required", "metric", "alert", "route"}
    assert {line.split()[0] for line in old} == kinds
    assert sorted(line for line in old - new if not line.startswith("required")) == []
    demanded = (line.removeprefix("required ") for line in new - old if line.startswith("required"))
    assert [each for each in demanded if f"name {each.partition('(')[0]}" in old] == []


def test_each_released_revision_of_the_contracts_is_unchanged(release):
    def bare(document):
        root = etree.fromstring(document, etree.XMLParser(remove_blank_text=True))
        etree.strip_elements(root, "{*}annotation", "{*}documentation")
        # An optional parameter that a released client does not send.
        for since in root.xpath('//*[@name="getConversation"]//*[@name="since"][@minOccurs="0"]'):
            since.getparent().remove(since)
        return etree.tostring(root, pretty_print=True).decode()

    files = sorted((release.source / "wsdl").glob("*.wsdl"))
    assert len(files) == 4 * release.revision
    for file in files:
        assert bare(PUBLISHED[file.name]()) == bare(file.read_bytes())


@pytest.mark.parametrize("agency", AGENCIES)
def test_parties_that_were_made_from_the_released_wsdl_get_nothing_new(start, release, agency):
    revision, phone = release.revision, new_phone()
    rig = start(
        agency,
        real=True,
        revision=revision,
        aml={"secret": "made-up-secret"},
        client=[{"name": "vendor", "networks": ["127.0.0.0/8"], "revision": revision}],
        dispatch=lambda world: [world.destination(0, revision=revision)],
    )
    contract, history = gateway_contract(AGENCIES[agency]), HistoryPlugin()
    wsdl, dispatch_wsdl = (
        release.source / "wsdl" / file_name(name, revision) for name in (contract.name, "Dispatch")
    )
    client = zeep.Client(str(wsdl), plugins=[history])
    client.transport.session.trust_env = False
    binding = f"{{{contract.namespace}}}{contract.name}Soap"
    service = client.create_service(binding, f"{rig.node.url}/soap")

    def call(operation, **parameters):
        result = service[operation](requestId=str(uuid4()), **parameters)
        schema_in(wsdl).assertValid(body_of(etree.tostring(history.last_received["envelope"])))
        assert result["ErrrorCode"] == 0, result
        return result

    # Each source says all that revision 2 could carry.
    now, town = datetime.now(UTC), TOWNS[116]
    rig.dloc.place(phone, f"<time>{now:%Y%m%d%H%M%S}</time>{circle_xml(town, 850)}")
    rig.epos.register(phone, 116)
    rig.text(phone, aml_text(town, version=2, at=now - timedelta(minutes=1)) + ";lz=280,3")
    rig.http().post("/aml/made-up-secret", content=aml_form(town, phone)).raise_for_status()
    rig.text(phone, "Pomoc")
    [sms] = rig.sms_from(phone)
    rig.pushed("ReceiveAml", 2)

    interval = {"dtFrom": now - timedelta(minutes=5), "dtTo": now + timedelta(hours=1)}
    call("SendSms", phoneNumber=phone, text="Jedeme", mno="O2", smsId=str(uuid4()))
    call("LocalizationRequest", phoneNumber=phone, requesterName=agency, **interval)
    assert call("getLocalization", phoneNumber=phone, typDat=3)["DLOC"]["CircularArea"]
    assert len(call("getAml", phoneNumber=phone, **interval)["Aml"]) == 2
    if rig.config.agency.sessions:
        session = {"sessionId": sms["sessionId"]}
        call("AcceptSession", **session)
        if agency == "HZS":
            call("getConversation", phoneNumber=phone)
            call("getSearchArea", **session)
        call("MoveSession", kodKraj=132, **session)
        call("EndSession", **session)
    rig.pushed("ReceiveSms", typ="Dorucenka")
    rig.settle()
    assert len({each.operation for each in rig.dispatch.calls}) == 4
    for each in rig.dispatch.calls:
        schema_in(dispatch_wsdl).assertValid(body_of(each.request_xml.encode()))
    pushed = "".join(each.request_xml for each in rig.dispatch.calls)
    assert ("altitude>" in pushed) == (revision > 1)
