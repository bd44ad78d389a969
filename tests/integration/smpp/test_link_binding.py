import ssl
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import trustme

from gateway.sandbox.operator import SimulatedOperator
from gateway.smpp.link import LinkError, check_bind
from gateway.smpp.session import Session
from tests.support.waiting import eventually

PHONE = "+420601000001"


def test_a_silent_line_is_noticed_and_bound_again(smsc, start_node):
    node = start_node(smsc.port, enquire_link=0.05, response_timeout=0.3).wait_until_up()
    smsc.silence()
    [delivery] = smsc.send_text(PHONE, "158", "Pomoc")
    eventually(lambda: len(node.states) == 2)
    assert node.states[1] == (False, "no answer to enquire_link in 0.3 s")
    assert not node.link.is_up
    smsc.resume()
    assert delivery.acknowledged.wait(5)


def test_an_operator_that_is_away_at_the_start_is_reported_once(smsc, start_node):
    smsc.stop()
    node = start_node(smsc.port)
    eventually(lambda: node.states)
    smsc.start()
    assert node.wait_until_up().states == [
        (False, f"cannot connect to 127.0.0.1:{smsc.port}: Connection refused"),
        (True, "bound"),
    ]


def test_a_fault_in_the_link_thread_leads_to_a_rebind(smsc, node, monkeypatch):
    def fail_once(*_):
        monkeypatch.undo()
        raise KeyError(PHONE)

    monkeypatch.setattr(Session, "_take", fail_once)
    assert smsc.send_text(PHONE, "158", "Pomoc")[0].acknowledged.wait(5)
    assert node.wait_until_up(2).states[1] == (False, "internal error: KeyError")


def test_a_state_handler_that_raises_does_not_end_the_link(smsc, node):
    node.states = None
    smsc.cut()
    assert smsc.send_text(PHONE, "158", "Pomoc")[0].acknowledged.wait(5)


def test_separate_binds(smsc, start_node):
    node = start_node(smsc.port, bind="separate").wait_until_up()
    eventually(lambda: smsc.binds == 2)
    assert node.submit() == [node.wait_for(1)[0].message_id]
    assert node.states == [(True, "bound")]


def test_stop_does_not_wait_for_a_bind_that_hangs(smsc, start_node):
    smsc.silence()
    for tls in (None, {}):
        start_node(smsc.port, response_timeout=600, tls=tls).link.stop()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("smpp-")]


def test_the_check_takes_no_sms(smsc, settings_for):
    [delivery] = smsc.send_text(PHONE, "158", "Pomoc")
    check_bind(settings_for(smsc.port))
    assert (delivery.times_sent, smsc.binds) == (0, 0)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"password": "wrong"}, "ESME_RINVPASWD .*check password"),
        ({"system_id": "other"}, "ESME_RINVSYSID .*check system_id"),
        ({"tls": {}}, "TLS with 127.0.0.1:.* failed"),
    ],
)
def test_the_check_names_the_cause(smsc, settings_for, changes, cause):
    with pytest.raises(LinkError, match=cause):
        check_bind(settings_for(smsc.port, **changes))


def test_the_check_of_a_silent_operator_ends(smsc, settings_for):
    smsc.silence()
    with pytest.raises(LinkError, match=r"no answer to the bind in 0\.1 s"):
        check_bind(settings_for(smsc.port, response_timeout=0.1))


@pytest.fixture
def secured(tmp_path):
    """An operator that asks for a client certificate, and the settings that suit it."""
    authority = trustme.CA()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.configure_trust(context)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    tls = {"ca_file": tmp_path / "ca.pem", "cert_file": tmp_path / "us.pem"}
    authority.cert_pem.write_to_path(tls["ca_file"])
    ours = authority.issue_cert("gateway.example")
    ours.private_key_and_cert_chain_pem.write_to_path(tls["cert_file"])
    with SimulatedOperator("O2", tls=context) as operator:
        yield operator, tls


def test_tls_under_traffic_in_both_directions(secured, start_node):
    operator, tls = secured
    operator.window = 200
    node = start_node(operator.port, tls=tls).wait_until_up()
    with ThreadPoolExecutor(16) as pool:
        submits = pool.map(node.submit, map(str, range(300)))
        for _ in range(300):
            operator.send(PHONE, "158", b"x" * 40_000, data_sm=True)
        assert len({each for [each] in submits}) == 300
    assert len(node.wait_for(600)) == 600
    eventually(lambda: operator.unacknowledged == 0)
    assert node.states == [(True, "bound")]


def test_tls_mistakes_are_named(secured, settings_for):
    operator, tls = secured
    with pytest.raises(LinkError, match=r"not trusted .*tls\.ca_file"):
        check_bind(settings_for(operator.port, tls={}))
    for lacking in (None, {"ca_file": tls["ca_file"]}):
        with pytest.raises(LinkError, match="check port and tls"):
            check_bind(settings_for(operator.port, tls=lacking))
