import pytest
import smpplib.client

from gateway.sms.messages import Coding, Content
from tests.support.waiting import eventually

PHONE = "+420601000001"


def test_messages_wait_for_a_bind_and_keep_their_order(smsc, start_node):
    deliveries = [smsc.send_text(PHONE, "158", str(number))[0] for number in range(50)]
    node = start_node(smsc.port)
    assert deliveries[-1].acknowledged.wait(5)
    assert [int(each.content.data) for each in node.messages] == list(range(50))
    assert deliveries[0].first_sent_at < deliveries[0].acknowledged_at


def test_messages_are_spread_over_the_binds_unless_one_is_chosen(smsc, start_node):
    nodes = []
    for count in (1, 2, 3):
        nodes.append(start_node(smsc.port))
        eventually(lambda count=count: smsc.binds == count)
    smsc.send_text(PHONE, "158", "a" * 153 * 6)
    smsc.send_text(PHONE, "158", "a" * 153 * 2, bind=1)
    eventually(lambda: smsc.unacknowledged == 0)
    assert [len(node.messages) for node in nodes] == [2, 4, 2]
    with pytest.raises(ValueError, match="no bind 3"):
        smsc.send(PHONE, "158", bind=3)


def test_the_window_limits_what_is_in_flight(smsc, node):
    smsc.window, node.commits_at_once = 2, False
    deliveries = smsc.send_text(PHONE, "158", "a" * 153 * 3)
    node.wait_for(2)
    assert [each.times_sent for each in deliveries] == [1, 1, 0]
    node.commits[0].set_result(None)
    assert node.wait_for(3)[2].number == 3


def test_an_unanswered_message_is_offered_again_and_a_late_answer_counts(smsc, node):
    smsc.response_timeout, node.commits_at_once = 0.05, False
    [delivery] = smsc.send_text(PHONE, "158", "Pomoc")
    node.wait_for(2)
    node.commits[0].set_result(None)
    assert delivery.acknowledged.wait(5)


def test_a_data_sms(smsc, node):
    smsc.send_data(PHONE, "112", b"\x41\x51", port=9000)
    [fragment] = node.wait_for(1)
    assert fragment.content == Content(Coding.BINARY, b"\x41\x51")
    assert fragment.raw.endswith(bytes.fromhex("06 0504 2328 0000 4151"))


def test_receipts_can_fail_be_absent_or_come_by_hand(smsc, node):
    smsc.receipt_state = None
    [silent] = node.submit("shown")
    smsc.receipt_state = "UNDELIV"
    [failed] = node.submit("never shown")
    node.wait_for(1)
    smsc.send_receipt(smsc.submitted[0], "EXPIRED")
    receipts = [(each.message_id, each.state) for each in node.wait_for(2)]
    assert receipts == [(failed, "UNDELIV"), (silent, "EXPIRED")]
    assert [each.text for each in smsc.texts_to("601 000 001")] == ["shown"]


def test_another_client_can_use_it(smsc):
    seen, received = [], []
    smsc.on_submit = seen.append
    with smpplib.client.Client("127.0.0.1", smsc.port, allow_unknown_opt_params=False) as client:
        client.set_message_received_handler(lambda pdu: received.append(pdu))
        client.set_message_sent_handler(lambda pdu: None)
        client.connect()
        client.bind_transceiver(system_id="gateway", password="sandbox")
        smsc.send_text(PHONE, "158", "Pomoc")
        client.send_message(
            source_addr="158", destination_addr=PHONE, short_message=b"Ano", registered_delivery=1
        )
        while len(received) < 2:
            client.read_once()
        eventually(lambda: smsc.unacknowledged == 0 and seen)
    assert (received[0].source_addr, received[0].short_message) == (b"420601000001", b"Pomoc")
    assert received[1].receipted_message_id.decode() == seen[0].message_id
    assert (seen[0].phone, seen[0].text) == (PHONE, "Ano")
