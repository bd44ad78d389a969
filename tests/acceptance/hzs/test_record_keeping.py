"""What the 112 contract wants recorded beside the SMS themselves."""

from gateway.store.tables import InboundFragment, OutboundFragment
from tests.support.sessions import BRNO, LONG, by_dloc, hold_session, limits, open_session, send


def test_each_fragment_names_its_node_and_account(start):
    rig = start("HZS", node_name="praha-1", **by_dloc())
    send(rig, open_session(rig, text=LONG).phone, LONG)
    rig.settle()
    account = rig.config.links["O2"].name
    for kind in (InboundFragment, OutboundFragment):
        assert [(each.node, each.account) for each in rig.stored(kind)] == [
            ("praha-1", account)
        ] * 3


def test_the_event_of_a_held_sender_gives_the_load(start):
    rig = start("HZS", **by_dloc(throttle={"percent": 50}), dispatch=limits({BRNO: 5}))
    rig.call("SetActiveDispatchers", by="brno", count=3)
    open_session(rig)
    hold_session(rig)
    [event] = rig.events("session_held")
    assert event.detail.endswith("; 1 of 5 sessions are open; 1 sessions occupy 3 dispatchers")


def test_an_empty_reply_is_refused_and_raises_an_event(start):
    rig = start("HZS", **by_dloc())
    talk = open_session(rig)
    assert rig.reply(talk.phone, " \n", by="brno") == 1
    [event] = rig.events("empty_reply")
    assert (event.region, str(event.session_id)) == (BRNO, talk.id)
