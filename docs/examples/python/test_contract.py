"""The dispatch service against a real gateway. Run `pytest` in this folder."""

import subprocess
import sys
from uuid import uuid4

import pytest
from dispatch_service import Dispatcher

BRNO, OSTRAVA = 116, 132


@pytest.fixture
def texted(izs_sandbox, store):
    """Gives a function by which a new phone in Brno texts. It returns the phone and its SMS."""

    def text(words, **options):
        phone = izs_sandbox.phone(region=BRNO)
        phone.text(words, **options)
        [sms] = izs_sandbox.wait_for(lambda: store.chat(phone.number))
        return phone, sms

    return text


def test_a_long_sms_comes_whole_with_its_region_and_positions(izs_sandbox, store, texted):
    words = "Manžela bolí na hrudi & špatně dýchá. " * 4
    phone, sms = texted(words, aml=True)
    assert (sms["text"], sms["kodKraj"]) == (words, str(BRNO))
    [handset] = izs_sandbox.wait_for(lambda: store.items("ReceiveAml", phone.number))
    assert float(handset["lat"]) == pytest.approx(49.195, abs=0.001)


def test_a_reply_reaches_the_phone_and_its_receipt_comes_back(izs_sandbox, store, texted):
    phone, sms = texted("Pomoc")
    dispatcher = Dispatcher(izs_sandbox.client_for(BRNO))
    dispatcher.accept(sms)
    sms_id = dispatcher.reply(sms, "Sanitka už jede.")
    assert izs_sandbox.wait_for(phone.received) == ["Sanitka uz jede."]

    def states():
        pushed = store.items("ReceiveSms", phone.number)
        return [each["stavDoruceni"] for each in pushed if each["smsId"] == sms_id]

    assert izs_sandbox.wait_for(states) == ["DELIVRD"]
    dispatcher.end(sms)


def test_a_moved_session_is_no_longer_ours(izs_sandbox, texted):
    _, sms = texted("Jsem v Ostravě")
    result = izs_sandbox.client.service.MoveSession(
        requestId=str(uuid4()), sessionId=sms["sessionId"], kodKraj=OSTRAVA
    )
    assert result.ErrrorCode == 0
    with pytest.raises(RuntimeError, match="code 6"):
        Dispatcher(izs_sandbox.client_for(BRNO)).reply(sms, "Haló?")


def test_an_sms_outlasts_an_outage_and_is_shown_once(izs_sandbox, store):
    izs_sandbox.fault("dispatch", "both URLs down")
    phone = izs_sandbox.phone(region=BRNO)
    phone.text("Pomoc")
    assert izs_sandbox.wait_for(phone.pushes)[0]["problem"]
    izs_sandbox.recover()
    chat = izs_sandbox.wait_for(lambda: store.chat(phone.number))
    assert [sms["text"] for sms in chat] == ["Pomoc"]


def test_it_takes_every_kind_of_message(service_url, tmp_path):
    options = [service_url, "--agency", "ZZS", "--junit", tmp_path / "conformance.xml"]
    command = [sys.executable, "-m", "gateway", "conformance", *options]
    assert subprocess.run(command, timeout=300).returncode == 0
