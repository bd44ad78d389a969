"""O2's SMS Connector, against its simulation."""

import base64
import threading
from contextlib import ExitStack

import pytest
from lxml import etree

from gateway.config.values import OPERATORS
from gateway.sandbox.http_server import Reply
from gateway.sandbox.sources.places import TOWNS, aml_text
from gateway.smpp.codes import Status
from gateway.store.tables import InboundSms
from tests.support.http import ScriptedServer
from tests.support.rig import Rig, new_phone
from tests.support.sessions import LONG, by_dloc, column, located
from tests.support.soap import envelope
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators


def connector(**settings):
    return {"O2": {"connector": settings}}


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rig")
    with Rig(
        "PCR", postgres_url, folder, operators=OPERATORS, connector=True, workers=3, sources=False
    ) as rig:
        yield rig


@pytest.mark.parametrize("soap", ["1.1", "1.2"])
def test_a_conversation(start, soap):
    rig, content_types = (
        start("ZZS", connector=True, **by_dloc(operator=connector(soap=soap))),
        set(),
    )
    rig.operator.on_call = lambda _, request: content_types.add(request.headers["content-type"][:8])
    phone, long_text = located(rig), "Hoří 🔥 " * 20
    for text in ("Pomoc", long_text, "Příliš žluté", aml_text(TOWNS[116])):
        rig.text(phone, text)
    assert column(rig.sms_from(phone, 3), "text") == ["Pomoc", long_text, "Příliš žluté"]
    assert rig.pushed("ReceiveAml", PhoneNumber=phone)[0]["Aml"]["kodKraj"] == 116

    replies = ["Jedeme <&>", "Stojí 5 € à Köln", LONG, "Едем 🚑"]
    assert [rig.reply(phone, text, by="brno") for text in replies] == [0] * 4
    replies[1] = "Stoji 5 € à Köln"
    assert [(sms.sender, sms.text) for sms in rig.on_phone(phone, 4)] == [
        ("155", t) for t in replies
    ]
    assert column(rig.pushed("SendSmsStatus", 4), "status") == [1] * 4
    rig.pushed("ReceiveSms", 6, stavDoruceni="DELIVRD", phoneNumber=phone)
    assert content_types == {"text/xml" if soap == "1.1" else "applicat"}
    assert "ok       Connector O2: " in rig.command("check").stdout


def test_what_is_sent_has_every_element_in_the_order_of_the_wsdl(rig):
    phone = new_phone()
    assert rig.reply(phone, "Jedeme", mno="O2") == 0
    rig.on_phone(phone)
    [container] = etree.fromstring(rig.operator.submitted[-1].fragment.raw).iter("mc")
    assert container.getparent().tag == "{http://b2b.eurotel.cz}send"
    assert " ".join(each.tag for each in container) == "binarySms mms response selector textSms"
    assert " ".join(each.tag for each in container.find("textSms")) == (
        "baID msgID priority dataCodingScheme fromNumber header premiumInfo protocolIdentifier "
        "reportLevel toNumber validityPeriod intruder multiPart text"
    )


def test_three_nodes_share_an_account_and_each_sms_is_stored_once(rig):
    eventually(lambda: rig.operator.binds == 3)
    # Until it is confirmed, a message goes to everyone who asks.
    rig.operator.response_timeout = 0
    phones = [new_phone() for _ in range(20)]
    sent = [rig.operator.send_text(phone, "158", "Pomoc")[0] for phone in phones * 2]
    rig.acknowledged(*sent)
    rig.settle()
    rig.operator.response_timeout = 30
    assert max(each.times_sent for each in sent) > 1
    assert [len(rig.taken("ReceiveSms", phoneNumber=phone)) for phone in phones] == [2] * 20


def test_an_id_that_is_used_again_for_another_text_loses_nothing(rig):
    sms = {"msgID": "7", "fromNumber": (phone := new_phone()), "toNumber": "158"}
    for text in ("Pomoc", "Pomoc", "Prosim"):
        rig.acknowledged(rig.operator.offer("TextSms", sms | {"text": text}))
    rig.settle()
    assert column(rig.sms_from(phone), "text") == ["Pomoc", "Prosim"]


@pytest.mark.parametrize("header", ["050003090201", "0003090201"])
def test_a_header_is_read_with_or_without_its_length(rig, header):
    sms = {"fromNumber": (phone := new_phone())[1:], "toNumber": "158", "dataCodingScheme": "8"}
    sms["header"] = base64.b64encode(bytes.fromhex(header)).decode()
    rig.operator.offer("BinarySms", sms | {"data": base64.b64encode(b"\x01\x58").decode()})
    assert column(rig.sms_from(phone), "text", "cisloFragmentu", "pocetFragmentu") == [("Ř", 1, 2)]


def part(content_type, content):
    return {"contentType": content_type, "content": base64.b64encode(content).decode()}


PHOTO, LAYOUT = part("image/jpeg", b"\xff\xd8"), part("application/smil", b"<smil/>")
WORDS = part("text/plain", "Hoří 🔥".encode())
NOTE = "[MMS s přílohou, kterou brána neumí předat]"


@pytest.mark.parametrize(
    ("parts", "text"),
    [
        ([LAYOUT, WORDS, part("text/plain", b"Udolni 8")], "Pomoc Hoří 🔥 Udolni 8"),
        ([PHOTO, WORDS], f"{NOTE} Pomoc Hoří 🔥"),
        ([part('Text/Plain; charset="ISO-8859-2"', "Hoří".encode("latin2"))], "Pomoc Hoří"),
        ([part("text/plain; charset=none", b"?"), WORDS], f"{NOTE} Pomoc Hoří 🔥"),
        ([part("text/plain", b"a\xff\0")], "Pomoc a\ufffd\ufffd"),
        ([part("text/plain", b"a" * 100_000)], "Pomoc ".ljust(2000, "a")),
    ],
    ids=["words", "a photo", "a charset", "an unknown charset", "damaged", "long"],
)
def test_the_words_of_an_mms_reach_dispatch(rig, parts, text):
    mms = {"fromNumber": (phone := new_phone()), "toNumber": "158", "subject": "Pomoc"}
    rig.acknowledged(rig.operator.offer("Mms", mms | {"parts": parts}))
    assert column(rig.sms_from(phone), "text") == [text]


@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("<textSms>{}<text>a&#0;b\x07</text></textSms>", "a\ufffdb\ufffd"),
        ("<textSms>{}<text/></textSms>", ""),
        (
            "<mms>{}<subject>Hori</subject></mms>",
            "[zpráva typu mms, jejíž obsah brána neumí předat] Hori",
        ),
        ("<binarySms>{}<data>?!</data></binarySms>", "[binární obsah, 2 B: 3F21]"),
    ],
    ids=["control characters", "empty", "MMS", "no base64"],
)
def test_an_odd_message_is_passed_on_and_confirmed(start, content, text):
    fields = "<baID>1</baID><msgID>m1</msgID><fromNumber>+420601000001</fromNumber>"
    waiting = [content.format(fields)]

    def answer(request):
        operation = etree.QName(etree.fromstring(request.body)[0][0]).localname
        result = "<type>SUCCESS</type>"
        if operation == "receive":
            result = waiting.pop() if waiting else ""
        response = f'<p:{operation}Response xmlns:p="http://b2b.eurotel.cz">'
        return Reply(
            envelope(f"{response}<result>{result}</result></p:{operation}Response>").encode()
        )

    with ScriptedServer(answer) as server:
        rig = start("PCR", connector=True, sources=False, operator=connector(url=server.url))
        assert rig.sms_from("+420601000001")[0]["text"] == text
        eventually(lambda: any(b"<refMsgID>m1<" in each.body for each in server.requests))


@pytest.mark.parametrize(
    ("answer", "status", "error"),
    [(Status.ESME_RSYSERR, 1, None), (Status.ESME_RINVDSTADR, 10, "APPL_ERROR ISIM_004")],
)
def test_an_internal_error_is_tried_again_and_a_refusal_is_not(rig, answer, status, error):
    rig.operator.answer_submits(answer, times=1)
    phone = new_phone()
    assert rig.reply(phone, "Jedeme", mno="O2", smsId=phone) == 0
    [told] = rig.pushed("SendSmsStatus", smsId=phone)
    assert (told["status"], told.get("error")) == (
        status,
        error and f"the operator refused it with {error}",
    )


def test_a_failed_delivery_goes_by_the_backup_route(start):
    rig = start(
        "HZS", connector=True, **by_dloc(operator={"O2": {"backup": [{"operator": "Vodafone"}]}})
    )
    rig.operator.receipt_state = "UNDELIV"
    phone = new_phone()
    assert rig.reply(phone, "Jedeme", by="brno", mno="O2") == 0
    rig.on_phone(phone, by="Vodafone")
    receipts = column(rig.pushed("ReceiveSms", 2, typ="Dorucenka"), "mno", "stavDoruceni")
    assert receipts == [("O2", "UNDELIV"), ("Vodafone", "DELIVRD")]


def test_status_follows_the_connector(start):
    rig = start(
        "PCR",
        connector=True,
        sources=False,
        operator=connector(receive_timeout=0.2, rebind_max=0.2),
    )
    calls = []
    rig.operator.on_call = lambda operation, _: calls.append(operation)
    eventually(lambda: calls.count("receive") >= 3 and rig.link("O2").is_up)
    assert rig.events("link_down") == []

    rig.operator.ba_id = "another"
    eventually(lambda: not rig.link("O2").is_up)
    assert "refused with AUTHORIZATION_ERROR" in rig.link("O2").reason
    assert "failed   Connector O2: ping was refused" in rig.command("check").stdout
    rig.operator.ba_id = "1990001"
    eventually(lambda: rig.link("O2").is_up)


@pytest.mark.parametrize("is_committed", [False, True])
def test_a_node_that_is_killed_between_receive_and_confirm_loses_nothing(start, is_committed):
    rig, phone = start("PCR", connector=True, sources=False, workers=0), new_phone()
    confirming, killed, node = threading.Event(), threading.Event(), rig.new_node()

    def hold_confirm(operation, _request):
        if operation == "confirm":
            confirming.set()
            killed.wait(60)

    rig.operator.on_call = hold_confirm
    with ExitStack() as stack:
        stack.callback(killed.set)
        stack.callback(node.kill)
        node.start("--only", "worker")
        eventually(lambda: rig.operator.binds, timeout=90)
        if not is_committed:
            # The phone's lock keeps the node from its commit.
            stack.enter_context(rig.deployment.step(phone))
        [sent] = rig.operator.send_text(phone, "158", "Pomoc")
        eventually(lambda: confirming.is_set() if is_committed else sent.times_sent)
        node.kill()
    assert (sent.acknowledged.is_set(), len(rig.stored(InboundSms))) == (False, is_committed)

    rig.operator.response_timeout = 0.2
    rig.start_worker()
    rig.acknowledged(sent)
    assert [sms.text for sms in rig.stored(InboundSms)] == ["Pomoc"]
    assert rig.sms_from(phone)[0]["text"] == "Pomoc"
