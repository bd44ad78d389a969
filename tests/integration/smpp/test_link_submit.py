import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.smpp.codes import Status
from gateway.smpp.link import SubmitInterrupted, SubmitRejected
from tests.support.waiting import eventually

PHONE = "+420601000001"


@pytest.mark.parametrize("coding", ["gsm", "gsm-packed", "latin-1"])
@pytest.mark.parametrize("text", ["[é@_]." * 50, "5 € " * 60, "Už jedeme 🚑" * 9], ids="abc")
def test_a_long_text_reaches_the_phone(smsc, start_node, coding, text):
    smsc.default_coding = coding
    ids = start_node(smsc.port, default_coding=coding).wait_until_up().submit(text)
    [shown] = smsc.texts_to(PHONE)
    assert (shown.sender, shown.text, shown.parts) == ("158", text, len(ids))


@pytest.mark.parametrize("tlvs", [True, False])
@pytest.mark.parametrize(
    ("style", "submit_base", "receipt_base"),
    [
        ("same", "text", "text"),
        ("trimmed", "text", "text"),
        ("hex-decimal", "hex", "decimal"),
        ("decimal-hex", "decimal", "hex"),
    ],
)
def test_receipts_carry_the_ids_of_submits(
    smsc, start_node, style, submit_base, receipt_base, tlvs
):
    smsc.id_style, smsc.receipt_tlvs = style, tlvs
    node = start_node(smsc.port, submit_id_base=submit_base, receipt_id_base=receipt_base)
    ids = node.wait_until_up().submit("a" * 200)
    receipts = [(each.message_id, each.phone, each.state) for each in node.wait_for(2)]
    assert receipts == [(each, PHONE, "DELIVRD") for each in ids]
    assert len(set(ids)) == 2


def test_a_receipt_may_come_before_the_response(smsc, node):
    smsc.receipt_first, node.commits_at_once = True, False
    with ThreadPoolExecutor() as pool:
        submit = pool.submit(node.submit)
        [receipt] = node.wait_for(1)
        assert not submit.done()
        node.commits[0].set_result(None)
        assert submit.result() == [receipt.message_id]


@pytest.mark.parametrize("status", [Status.ESME_RTHROTTLED, Status.ESME_RMSGQFUL])
def test_throttling_is_waited_out_with_growing_pauses(smsc, node, status):
    smsc.answer_submits(status, times=2)
    started = time.monotonic()
    node.submit()
    assert time.monotonic() - started >= 0.1 + 0.2
    assert len(smsc.submitted) == 1


def test_throttling_ends_at_the_deadline(smsc, node):
    smsc.answer_submits(Status.ESME_RTHROTTLED)
    with pytest.raises(SubmitInterrupted, match="ESME_RTHROTTLED"):
        node.submit(within=0.25)


@pytest.mark.parametrize(("status", "name"), [(0x0B, "ESME_RINVDSTADR"), (0x401, "status 0x401")])
def test_a_refusal_names_its_status_and_is_not_repeated(smsc, node, status, name):
    smsc.answer_submits(status, times=1)
    with pytest.raises(SubmitRejected, match=name):
        node.submit()
    assert smsc.submitted == []


def test_an_operator_that_forgot_the_bind_is_bound_again(smsc, node):
    smsc.answer_submits(Status.ESME_RINVBNDSTS, times=1)
    with pytest.raises(SubmitInterrupted, match="ESME_RINVBNDSTS"):
        node.submit()
    assert node.wait_until_up(2).submit()


def test_the_rate_holds_across_threads(smsc, start_node):
    node = start_node(smsc.port, rate=50).wait_until_up()
    started = time.monotonic()
    with ThreadPoolExecutor(11) as pool:
        list(pool.map(node.submit, "a" * 11))
    assert time.monotonic() - started >= 10 / 50


def test_a_turn_beyond_the_deadline_is_not_waited_for(smsc, start_node):
    node = start_node(smsc.port, rate=0.001).wait_until_up()
    node.submit()
    with pytest.raises(SubmitInterrupted, match="rate"):
        node.submit()


def test_the_window_holds_and_a_cut_frees_those_in_it(smsc, start_node):
    node = start_node(smsc.port, window=3).wait_until_up()
    smsc.receipt_first, node.commits_at_once = True, False
    with ThreadPoolExecutor() as pool:
        in_window = [pool.submit(node.submit) for _ in range(3)]
        eventually(lambda: len(smsc.submitted) == 3)
        with pytest.raises(SubmitInterrupted, match="window"):
            node.submit(within=0.1)
        smsc.cut()
        for submit in in_window:
            with pytest.raises(SubmitInterrupted, match="went down"):
                submit.result()
    assert len(smsc.submitted) == 3


def test_a_submit_without_an_answer_is_interrupted(smsc, start_node):
    node = start_node(smsc.port, response_timeout=0.3).wait_until_up()
    smsc.silence()
    with pytest.raises(SubmitInterrupted, match=r"no answer to submit_sm in 3\.3 s"):
        node.submit()
    smsc.resume()


def test_a_link_that_is_down_says_so(smsc, start_node):
    smsc.refuse_binds = True
    with pytest.raises(SubmitInterrupted, match="the link is down"):
        start_node(smsc.port).submit()
