"""The link against an operator played byte by byte."""

import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from gateway.smpp.link import SubmitRejected
from gateway.sms.messages import Coding
from tests.support.waiting import eventually

BODY = b"\0\1\1" + b"420601000001\0" + b"\0\0" + b"158\0" + bytes(9) + b"\5Pomoc"
DELIVER, DELIVER_RESP, ENQUIRE, ENQUIRE_RESP = 5, 0x80000005, 0x15, 0x80000015
NACK = 0x80000000


def pdu(command, sequence, body=b"", status=0):
    return struct.pack(">IIII", 16 + len(body), command, status, sequence) + body


class Wire:
    def __init__(self, listener, stack):
        self.listener, self.stack = listener, stack

    def accept(self, status=0, then=b""):
        self.socket = self.stack.enter_context(self.listener.accept()[0])
        self.socket.settimeout(5)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.file = self.stack.enter_context(self.socket.makefile("rb"))
        command, _, sequence = self.read()
        self.send(pdu(command | NACK, sequence, b"smsc\0", status) + then)

    def send(self, data):
        self.socket.sendall(data)

    def read(self):
        length, *header = struct.unpack(">IIII", self.file.read(16))
        self.file.read(length - 16)
        return tuple(header)


@pytest.fixture
def unbound(start_node):
    with ExitStack() as stack:
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.settimeout(5)
        wire = Wire(listener, stack)
        wire.node = start_node(listener.getsockname()[1], rebind_max=1)
        yield wire


@pytest.fixture
def wire(unbound):
    unbound.accept()
    unbound.node.wait_until_up()
    return unbound


def test_a_pdu_may_arrive_in_pieces(wire):
    for octet in pdu(DELIVER, 7, BODY):
        wire.send(bytes([octet]))
        time.sleep(0.001)
    assert wire.read() == (DELIVER_RESP, 0, 7)
    assert [(m.receiver, m.content.data) for m in wire.node.messages] == [("158", b"Pomoc")]


def test_a_message_may_share_a_packet_with_the_bind_response(unbound):
    unbound.accept(then=pdu(DELIVER, 7, BODY))
    assert unbound.read() == (DELIVER_RESP, 0, 7)


def test_odd_pdus_do_not_block_the_next(wire):
    unknown, stray_response, alert = pdu(0x777, 1, b"abc"), pdu(0x80000004, 99), pdu(0x102, 2)
    damaged = pdu(DELIVER, 3, b"\xff" * 9)
    wire.send(unknown + stray_response + alert + damaged + pdu(ENQUIRE, 4) + pdu(DELIVER, 5, BODY))
    assert [wire.read() for _ in range(4)] == [
        (NACK, 3, 1),
        (DELIVER_RESP, 0, 3),
        (ENQUIRE_RESP, 0, 4),
        (DELIVER_RESP, 0, 5),
    ]
    assert [m.content.coding for m in wire.node.messages] == [Coding.BINARY, Coding.GSM]


@pytest.mark.parametrize("length", [0, 15, 131_073, 0xFFFFFFFF])
def test_an_impossible_length_gets_a_nack_and_a_new_connection(wire, length):
    wire.send(pdu(DELIVER, 1, BODY) + struct.pack(">IIII", length, DELIVER, 0, 2))
    assert {wire.read(), wire.read()} == {(DELIVER_RESP, 0, 1), (NACK, 2, 2)}
    wire.accept()
    assert f"claimed {length} bytes" in wire.node.wait_until_up(2).states[1][1]


def test_their_unbind_is_answered_after_what_is_in_hand(wire):
    wire.node.commits_at_once = False
    wire.send(pdu(DELIVER, 1, BODY) + pdu(6, 2))
    eventually(lambda: not wire.node.link.can_submit)
    wire.node.commits[0].set_result(None)
    assert [wire.read(), wire.read()] == [(DELIVER_RESP, 0, 1), (0x80000006, 0, 2)]
    wire.accept()
    assert wire.node.wait_until_up(2).states[1] == (False, "the operator unbound")


def test_responses_find_their_submits_in_any_order(wire):
    with ThreadPoolExecutor() as pool:
        first, (_, _, one) = pool.submit(wire.node.submit), wire.read()
        second, (_, _, two) = pool.submit(wire.node.submit), wire.read()
        wire.send(pdu(0x80000004, two, b"B2") + pdu(NACK, one))
        assert second.result() == ["b2"]
        with pytest.raises(SubmitRejected):
            first.result()


def test_refused_binds_are_repeated_with_growing_pauses(unbound):
    started = time.monotonic()
    for status in (0x0D, 0x0D, 0x0D, 0):
        unbound.accept(status)
    assert time.monotonic() - started >= 0.1 + 0.2 + 0.4
    assert [up for up, _ in unbound.node.wait_until_up().states] == [False, True]
