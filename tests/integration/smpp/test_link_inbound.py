import threading

import pytest
from structlog.testing import capture_logs

from gateway.smpp import session
from gateway.smpp.codes import Status
from tests.support.waiting import eventually

PHONE = "+420601000001"
TEMPORARY = Status.ESME_RX_T_APPN


def test_each_acknowledgement_follows_its_own_commit(smsc, node):
    node.commits_at_once = False
    first, second = smsc.send_text(PHONE, "158", "a" * 200, only=[2, 1])
    assert [fragment.number for fragment in node.wait_for(2)] == [2, 1]
    node.commits[1].set_result(None)
    assert second.acknowledged.wait(5)
    assert first.statuses == []
    node.commits[0].set_result(None)
    assert first.acknowledged.wait(5)


@pytest.mark.parametrize("fail", [lambda f: f.set_exception(OSError()), lambda f: f.cancel()])
def test_a_failed_commit_leaves_the_message_with_the_operator(smsc, node, fail):
    node.commits_at_once = False
    [delivery] = smsc.send_text(PHONE, "158", "Pomoc")
    node.wait_for(1)
    node.commits_at_once = True
    fail(node.commits[0])
    assert delivery.acknowledged.wait(5)
    assert delivery.statuses == [TEMPORARY, 0]


def test_a_handler_that_raises_costs_no_message_and_logs_no_text(smsc, node):
    commits, node.commits = node.commits, None
    with capture_logs() as logs:
        [delivery] = smsc.send_text(PHONE, "158", "Pomoc")
        eventually(lambda: delivery.statuses)
        node.commits = commits
        assert delivery.acknowledged.wait(5)
    assert (delivery.statuses[0], node.states) == (TEMPORARY, [(True, "bound")])
    assert set(logs[0]) == {"event", "log_level", "operator", "error", "place"}


def test_data_sm_is_read_and_answered(smsc, node):
    assert smsc.send("Banka", "158", b"x" * 60_000, data_sm=True).acknowledged.wait(5)
    assert [(m.sender, m.content.data) for m in node.messages] == [("Banka", b"x" * 60_000)]


def test_too_many_in_hand_get_a_temporary_error(smsc, node, monkeypatch):
    monkeypatch.setattr(session, "MAX_IN_HAND", 1)
    node.commits_at_once = False
    _, second = smsc.send_text(PHONE, "158", "a" * 200)
    assert eventually(lambda: second.statuses)[0] == TEMPORARY
    node.commits_at_once = True
    node.commits[0].set_result(None)
    assert second.acknowledged.wait(5)


def test_a_commit_for_a_lost_connection_acknowledges_nothing_on_the_next(smsc, node):
    node.commits_at_once = False
    [delivery] = smsc.send_text(PHONE, "158", "Pomoc")
    node.wait_for(1)
    smsc.cut()
    node.wait_for(2)
    node.commits[0].set_result(None)
    node.submit()
    assert (delivery.times_sent, delivery.statuses) == (2, [])


def test_stop_answers_what_is_in_hand_and_takes_no_more(smsc, node):
    node.commits_at_once = False
    [in_hand] = smsc.send_text(PHONE, "158", "first")
    node.wait_for(1)
    stopping = threading.Thread(target=node.link.stop)
    stopping.start()
    eventually(lambda: not node.link.can_submit)
    [late] = smsc.send_text(PHONE, "158", "second")
    assert eventually(lambda: late.statuses)[0] == TEMPORARY
    node.commits[0].set_result(None)
    stopping.join()
    assert (in_hand.statuses, len(node.messages), smsc.binds) == ([0], 1, 0)
    assert node.states == [(True, "bound"), (False, "stopped")]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("smpp-")]


def test_stop_does_not_wait_for_ever_for_a_commit(smsc, node, monkeypatch):
    monkeypatch.setattr(session, "FINISH_SECONDS", 0.1)
    node.commits_at_once = False
    [delivery] = smsc.send_text(PHONE, "158", "Pomoc")
    node.wait_for(1)
    node.link.stop()
    assert (delivery.statuses, smsc.binds, smsc.unacknowledged) == ([], 0, 1)
