"""The substitute call, against Kamailio, sipp and baresip."""

import os
import signal
from pathlib import Path

import pytest

from gateway.sandbox.exchange.process import free_udp_port
from gateway.store.tables import Conversation, SubstituteCall
from tests.acceptance.calls.pbx import HOST, bare_trunk, next_invite, send_packet
from tests.support.console import logged_in, samples, tree
from tests.support.desk import AtDesk, texts
from tests.support.processes import processes_of
from tests.support.sessions import OSTRAVA, PRAHA, end, open_session
from tests.support.stranded import alerts, run
from tests.support.waiting import eventually

pytestmark = [pytest.mark.system, pytest.mark.timeout(300)]


@pytest.fixture
def connect(centre, pbx):
    def connect(real=False, **changes):
        rig = centre(real=real, exchange=pbx.settings(**changes))
        eventually(lambda: rig.sql("SELECT 1 FROM exchange_node WHERE error IS NULL"), timeout=60)
        return rig

    return connect


def calls(rig):
    return sorted(rig.stored(SubstituteCall), key=lambda each: each.placed_at)


def wait_for(rig, **values):
    def is_it(call):
        return all(getattr(call, name) == value for name, value in values.items())

    return eventually(lambda: next(filter(is_it, calls(rig)), None), timeout=40, what=str(values))


def is_live(rig, key):
    return rig.stored(Conversation, Conversation.c.id == key)[0].ended_at is None


def kill_sip_process(node):
    [pid] = (
        each
        for each in processes_of(node)
        if b"gateway.exchange" in Path(f"/proc/{each}/cmdline").read_bytes()
    )
    os.kill(pid, signal.SIGKILL)


def test_the_id_reaches_the_agent_whose_claim_holds_the_call_until_the_end(connect, pbx):
    pbx.sipp("answers")
    rig = connect()
    jana, petr = AtDesk(rig, "jana"), AtDesk(rig, "petr")
    phone = texts(rig, "Hoří u nás", OSTRAVA)
    [key] = eventually(lambda: jana.ringing)
    assert pbx.given_to_sipp() == [(key, f"04{key.encode().hex()};encoding=hex")]
    assert pbx.seen("INVITE")[0][2:4] == ("7001", "8000")
    heard = pbx.heard_by_sipp()
    assert ("a=inactive" in heard, phone[4:] in heard, "u nás" in heard) == (True, False, False)
    assert (jana.now()["mine"], petr.ringing) == ({}, []), "an answer makes no holder"

    jana.do("take", id=key, popped=1)
    wait_for(rig, claimed_by="jana", ended_at=None)
    assert rig.code("SetDispatcherState", by="national", dispatcher="5001", onCall=True) == 0
    assert not jana.now()["onCall"]
    assert samples(rig.http().get("/metrics"))["izs_substitute_calls", "claimed"] == 1
    card = tree(logged_in(rig).get("/")).get_element_by_id("exchange")
    assert "With a dispatcher: 1" in card.text_content()
    assert pbx.seen("BYE") == []
    jana.end(key)
    pbx.seen("BYE", 1)
    assert [each.outcome for each in calls(rig)] == ["needless"]


def test_an_unanswered_call_is_cancelled_and_placed_again_until_somebody_else_claims(connect, pbx):
    pbx.sipp("rings")
    rig = connect(wait=2)
    jana = AtDesk(rig, "jana")
    texts(rig)
    first, second, *_ = pbx.seen("INVITE", 2)
    assert pbx.seen("CANCEL")[0].call == first.call
    assert (first.caller, second.caller, second.key) == ("7001", "7002", first.key)
    assert jana.ringing == []

    jana.do("take", id=first.key)
    last = wait_for(rig, outcome="needless")
    eventually(lambda: str(last.id) in {each.call for each in pbx.seen("CANCEL")})


def test_a_hang_up_before_the_claim_places_it_again_and_one_after_ends_nothing(connect, pbx):
    phone = pbx.baresip()
    rig = connect()
    jana = AtDesk(rig, "jana")
    sender = texts(rig)
    phone.answer()
    phone.press("hangup")
    phone.answer()
    key = jana.take_next()
    wait_for(rig, claimed_by="jana")
    phone.press("hangup")
    assert list(eventually(lambda: jana.now()["hungUp"])) == [key]
    jana.send(key, "Jsem tu")
    assert rig.on_phone(sender)[0].text == "Jsem tu"
    assert [each.outcome for each in calls(rig)] == ["hung_up", "hung_up"]


@pytest.mark.parametrize("fault", [486, 503, "silence"])
def test_when_the_exchange_fails_the_desk_rings_and_the_call_comes_later(connect, pbx, fault):
    pbx.sipp(fault)
    rig = connect()
    petr = AtDesk(rig, "petr")
    pbx.freeze(fault == "silence")
    texts(rig)
    [key] = eventually(lambda: petr.ringing)
    is_down = fault != 486
    eventually(lambda: ("IzsExchangeDown" in alerts(rig)) == is_down)
    assert ("The exchange gets no calls" in petr.listed) == is_down
    assert open_session(rig, PRAHA, "Nic mě nezdrží").first["text"] == "Nic mě nezdrží"

    pbx.sipp("answers")
    pbx.freeze(False)
    eventually(
        lambda: key in AtDesk(rig, "jana").now()["pressing"] and not petr.ringing, timeout=60
    )
    eventually(lambda: "IzsExchangeDown" not in alerts(rig))


def test_with_every_extension_in_use_senders_wait_in_order(connect, pbx):
    pbx.sipp("rings")
    rig = connect(extensions=["7001"])
    jana = AtDesk(rig, "jana")
    phones = [texts(rig, f"Číslo {number}") for number in range(4)]
    assert samples(rig.http().get("/metrics"))["izs_substitute_calls", "waiting"] >= 3
    for count, phone in enumerate(phones, 1):
        invites = pbx.seen("INVITE", count)
        [conversation] = rig.stored(Conversation, Conversation.c.phone == phone)
        assert (len(invites), invites[-1].key) == (count, str(conversation.id))
        jana.do("take", id=invites[-1].key)
        jana.end(invites[-1].key)


def test_a_transfer_offers_it_to_the_colleague_in_another_region(connect, pbx):
    pbx.sipp("answers")
    rig = connect()
    jana, olga = AtDesk(rig, "jana"), AtDesk(rig, "olga")
    texts(rig)
    key = jana.take_next()
    pbx.transfer(wait_for(rig, claimed_by="jana").id)
    assert olga.take_next() == key
    wait_for(rig, claimed_by="olga")
    assert (jana.now()["mine"], len(calls(rig)), pbx.seen("BYE")) == ({}, 1, [])
    olga.end(key)
    pbx.seen("BYE", 1)


def test_a_vendors_workstation_claims_by_accept_session(connect, pbx):
    phone = pbx.baresip()
    rig = connect()
    talk = open_session(rig, PRAHA)
    phone.answer()
    assert pbx.seen("INVITE")[0].key == talk.id
    assert rig.code("AcceptSession", by="praha", sessionId=talk.id) == 0
    wait_for(rig, claimed_by=":dispatch")
    end(rig, talk.id)
    phone.wait_for("CALL_CLOSED")


def test_a_callers_sms_gets_no_call(connect, pbx):
    pbx.sipp("rings")
    rig = connect()
    petr = AtDesk(rig, "petr")
    talk = "+420777000111"
    rig.call("AnnounceCall", by="brno", phoneNumber=talk, dispatcher="petr")
    rig.text(talk, "Nemůžu mluvit")
    key = petr.take_next()
    texts(rig, "Jiný odesílatel")
    assert key not in [each.key for each in pbx.seen("INVITE", 1)]


@pytest.mark.parametrize("victim", ["node", "SIP process"])
def test_a_death_leaves_no_sender_unseen_and_ends_no_conversation(connect, pbx, victim):
    phone = pbx.baresip()
    rig = connect(real=True)
    jana = AtDesk(rig, "jana")
    texts(rig, "Hovor běží")
    phone.answer()
    key = jana.take_next()
    up = wait_for(rig, claimed_by="jana")
    texts(rig, "Hovor čeká")
    queued = wait_for(rig, state="queued")

    with rig.new_node(exchange=pbx.settings()) as other:
        if victim == "node":
            rig.node.kill()
            rig.node = other
            jana = AtDesk(rig, "jana")
        else:
            kill_sip_process(rig.node)
        assert pbx.seen("CANCEL", 1)[0].call == str(queued.id)
        assert pbx.seen("INVITE", 3)[2].key == str(queued.conversation_id)
        assert [is_live(rig, each) for each in (key, queued.conversation_id)] == [True, True]
        assert (list(jana.now()["mine"]), jana.now()["hungUp"], pbx.seen("BYE")) == ([key], {}, [])

        jana.end(key)
        assert pbx.seen("BYE", 1)[0].call == str(up.id)
        eventually(lambda: b"session closed" in (rig.folder / "baresip.log").read_bytes())


def test_a_trying_that_comes_after_the_ringing_leaves_the_call_queued(centre, pbx):
    with bare_trunk() as trunk:
        rig = centre(exchange=pbx.settings(trunk=f"{HOST}:{trunk.getsockname()[1]}"))
        texts(rig)
        answer = next_invite(trunk, "7001")
        answer(b"180 Ringing")
        wait_for(rig, state="queued")
        answer(b"100 Trying")

        texts(rig, "Další")
        next_invite(trunk, "7002")(b"180 Ringing")
        wait_for(rig, extension="7002", state="queued")
        assert [each.state for each in calls(rig)] == ["queued", "queued"]


def test_a_malformed_or_foreign_packet_changes_nothing(connect, pbx):
    pbx.sipp("answers")
    rig = connect()
    jana, port = AtDesk(rig, "jana"), rig.config.exchange.listen.port
    texts(rig)
    key = jana.take_next()
    ours = wait_for(rig, claimed_by="jana").ending
    # This is the BYE that the agent would send.
    bye = ours.replace("From:", "Was:").replace("To:", "From:").replace("Was:", "To:").encode()

    send_packet(bye, port, source="127.0.0.2")
    invite = bye.replace(b"BYE", b"INVITE").replace(b"Call-ID: ", b"Call-ID: other")
    for packet in (b"", b"\xff" * 900, bye[:60], bye.replace(b"CSeq: ", b"CSeq: x"), invite):
        send_packet(packet, port)
    texts(rig, "Další")
    pbx.seen("ACK", 2)
    assert [each.outcome for each in calls(rig)] == [None, None]

    send_packet(bye, port)
    assert list(eventually(lambda: jana.now()["hungUp"])) == [key]


def test_check_tries_each_trunk(centre, pbx):
    dead = f"127.0.0.1:{free_udp_port()}"
    rig = centre(workers=0, exchange=pbx.settings(trunk=[f"127.0.0.1:{pbx.port}", dead]))
    lines = [each for each in run(rig, "check").output.splitlines() if "Exchange" in each]
    assert [each.split()[0].lower() for each in lines] == ["ok", "failed"]
    assert f"{dead}: it does not answer" in lines[1]
    assert pbx.seen("INVITE") == []
