"""What SMS centres are known to do, from the wire to dispatch."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from gateway.smpp.codes import Status, Tag
from gateway.store.tables import OutboundFragment, Session
from tests.support.rig import Rig, new_phone
from tests.support.sessions import by_dloc, column
from tests.support.waiting import eventually

SMPP = {"response_timeout": 0.5, "time_zone": "Europe/Prague"}


@pytest.fixture(scope="module")
def running(postgres_url, tmp_path_factory):
    settings = by_dloc(operator={"O2": {"smpp": SMPP}})
    with Rig("HZS", postgres_url, tmp_path_factory.mktemp("rig"), **settings) as rig:
        yield rig


@pytest.fixture
def rig(running):
    running.operator.receipt_state, running.operator.submit_delay = "DELIVRD", 0
    return running


def outcome(rig, text="Jedeme"):
    """Of a reply: its status, its receipts, and how many fragments the operator took."""
    phone = new_phone()
    assert rig.reply(phone, text, by="brno", smsId=phone) == 0
    [status] = rig.pushed("SendSmsStatus", smsId=phone)
    receipts = rig.pushed("ReceiveSms", status["pocetFragmentu"], smsId=phone)
    taken = [each for each in rig.operator.submitted if each.phone == phone]
    return status["status"], column(receipts, "stavDoruceni"), len(taken)


def test_a_system_error_is_tried_again(rig):
    rig.operator.answer_submits(Status.ESME_RSYSERR, times=1)
    assert outcome(rig, "a" * 200) == (1, ["DELIVRD"] * 2, 2)


def test_an_answer_after_the_time_out_counts(rig):
    rig.operator.submit_delay = SMPP["response_timeout"] + 1
    assert outcome(rig) == (1, ["DELIVRD"], 1)


def test_a_bind_that_answers_no_submit_is_replaced(rig):
    eventually(lambda: rig.operator.binds)
    rig.operator.ignore_submits()
    assert outcome(rig) == (1, ["DELIVRD"], 1)
    eventually(lambda: any("does not answer submits" in e.detail for e in rig.events("link_down")))


def sent(rig):
    """A phone whose reply waits for its receipt, and the reply's id at the operator."""
    rig.operator.receipt_state = None
    phone = new_phone()
    assert rig.reply(phone, "Jedeme", by="brno", smsId=phone) == 0
    rig.pushed("SendSmsStatus", smsId=phone)
    return phone, rig.operator.submitted[-1].message_id


def receipt(rig, phone, text, **fields):
    rig.operator.send(phone, "112", text.encode(), **{"esm_class": 0x04} | fields)
    return rig.pushed("ReceiveSms", smsId=phone)[0]


@pytest.mark.parametrize("form", ["esm_class 8", "TLVs", "no stat"])
def test_a_receipt_in_an_unusual_form(rig, form):
    phone, message_id = sent(rig)
    tlvs = {Tag.RECEIPTED_MESSAGE_ID: message_id.encode(), Tag.MESSAGE_STATE: b"\2"}
    text, fields = {
        "esm_class 8": (f"id:{message_id} stat:DELIVRD", {"esm_class": 0x08}),
        "TLVs": ("", {"esm_class": 0, "tlvs": tlvs}),
        "no stat": (f"id:{message_id} sub:001 dlvrd:001 DELIVRD err:000 text:UNDELIV", {}),
    }[form]
    assert receipt(rig, phone, text, **fields)["stavDoruceni"] == "DELIVRD"
    assert rig.stored(Session, Session.c.phone == phone) == []


@pytest.mark.parametrize(("esm_class", "text"), [(0x08, "Pomoc"), (0, "id:1 stat:DELIVRD")])
def test_without_the_fields_of_a_receipt_it_stays_an_sms(rig, esm_class, text):
    rig.locate(phone := new_phone(), 116)
    rig.operator.send(phone, "112", text.encode(), esm_class=esm_class)
    assert rig.sms_from(phone)[0]["text"] == text


@pytest.mark.parametrize("is_early", [False, True])
def test_every_id_of_a_receipt_is_tried(rig, is_early):
    def answer(submitted):
        text, tlvs = f"id:{submitted.message_id} stat:DELIVRD", {Tag.RECEIPTED_MESSAGE_ID: b"aabb"}
        rig.operator.send(submitted.phone, "112", text.encode(), esm_class=0x04, tlvs=tlvs)

    phone = new_phone()
    rig.operator.receipt_state, rig.operator.submit_delay = None, 0.4 * is_early
    assert rig.reply(phone, "Jedeme", by="brno", smsId=phone) == 0
    rig.on_phone(phone)
    if not is_early:
        eventually(lambda: rig.stored(OutboundFragment, OutboundFragment.c.phone == phone))
    answer(rig.operator.submitted[-1])
    assert rig.pushed("ReceiveSms", smsId=phone)[0]["stavDoruceni"] == "DELIVRD"
    assert rig.events("receipt_unmatched") == []


def test_a_receipt_that_matches_nothing_is_reported(start):
    rig = start("PCR", sources=False)
    rig.operator.send(phone := new_phone(), "158", b"id:77 stat:DELIVRD", esm_class=0x04)
    [event] = eventually(lambda: rig.events("receipt_unmatched"))
    assert event.detail.startswith("O2: receipt 1 (DELIVRD)")
    assert phone[4:] not in event.detail


@pytest.mark.parametrize(("written", "meant"), [(-600, -600), (3600, 0)])
def test_the_time_of_a_receipt_is_local_and_never_ahead(rig, written, meant):
    phone, message_id = sent(rig)
    done = datetime.now(ZoneInfo("Europe/Prague")) + timedelta(seconds=written)
    taken = receipt(rig, phone, f"id:{message_id} done date:{done:%y%m%d%H%M%S} stat:DELIVRD")
    expected = taken["casPrijeti"] if not meant else done.astimezone(UTC).replace(microsecond=0)
    assert taken["casDoruceni"] == expected


@pytest.mark.parametrize(
    ("data_coding", "header", "data", "text"),
    [
        (0x80, "", b"POMOC", "POMOC"),
        (0x1C, "", b"POMOC", "POMOC"),
        (0x06, "", "Допоможіть".encode("iso8859-5"), "Допоможіть"),
        (0x07, "", "הצילו".encode("iso8859-8"), "הצילו"),
        (0, "03240101", b"Yang\x1b\x69n, \x1b\x49mdat", "Yangın, İmdat"),
        (0, "03250101", b"Yang\x07n, \x40mdat", "Yangın, İmdat"),
        (0, "03240102", b"Polic\x1b\x69a, aqu\x1b\x69", "Policía, aquí"),
        (0, "06240103250103", b"Inc\x04ndio, n\x7bo h\x1b\x0f", "Incêndio, não há"),
        (0, "03240163", b"5 \x1b\x65", "5 €"),
    ],
)
def test_codings(rig, data_coding, header, data, text):
    rig.locate(phone := new_phone(), 116)
    fields = {"esm_class": 0x40 if header else 0, "data_coding": data_coding}
    rig.operator.send(phone, "112", bytes.fromhex(header) + data, **fields)
    assert rig.sms_from(phone)[0]["text"] == text
