"""The last release knows nothing of conversations. What it stores is given them."""

import pytest

from bench.released import LATEST, is_in_history, released_source
from gateway.geo.regions import NATIONAL
from gateway.store.tables import Change, Conversation, InboundSms
from tests.support.accounts import failing, visiting
from tests.support.console import Visitor, http_to, words
from tests.support.desk import POLICE, AtDesk, with_desks
from tests.support.sessions import BRNO, OSTRAVA, column, end, located, move, open_session
from tests.support.stranded import take_down
from tests.support.waiting import eventually

pytestmark = [
    pytest.mark.system,
    pytest.mark.timeout(300),
    pytest.mark.skipif(not is_in_history(LATEST), reason="this copy's history lacks the release"),
]


@pytest.fixture
def start_old(start):
    """The rig's node is of the release. `upgrade` adds the new web half beside it."""
    return lambda agency, **settings: start(
        agency, real=True, released=released_source(LATEST), **settings
    )


def upgrade(rig):
    assert rig.command("migrate").returncode == 0
    return lambda name: AtDesk(rig, name, http_to(rig.app))


def assert_all_is_taken_up(rig):
    assert rig.sql("SELECT phone FROM not_taken_up") == []
    assert '"stack"' not in rig.node.log_path.read_text()


@pytest.mark.parametrize("agency", ["PCR", "ZZS", "HZS"])
def test_a_conversation_at_the_desk_keeps_its_holder_draft_and_record(start_old, agency):
    police = {"console": POLICE, "dispatch": [{"desk": True}]}
    rig = start_old(agency, **police if agency == "PCR" else with_desks(BRNO))
    old = AtDesk(rig, "jana")
    rig.text(phone := located(rig), "Pomoc")
    old.send(key := old.take_next(), "Kde jste?")
    old.do("record", id=key, place="Lidická 20")
    old.do("draft", id=key, text="Už jed")

    new = upgrade(rig)("jana")

    kept = new.read(key)
    assert (kept["isMine"], kept["draft"], kept["record"]["place"]) == (
        True,
        "Už jed",
        "Lidická 20",
    )
    # The old node stores the next SMS, and both desks work on.
    rig.text(phone, "Doma")
    new.send(key, "Jedeme")
    said = ["Pomoc", "Kde jste?", "Doma", "Jedeme"]
    assert new.chat(key) == said
    eventually(lambda: old.chat(key) == said)
    assert [sms.text for sms in rig.on_phone(phone, 2)] == ["Kde jste?", "Jedeme"]
    old.do("end", id=key, kind="INFORMATION", heard=old.read(key)["heard"])
    [conversation] = rig.stored(Conversation)
    assert (conversation.kind, bool(conversation.ended_at)) == ("INFORMATION", True)
    assert {"taken", "ended"} <= {each.kind for each in rig.stored(Change)}

    rig.text(phone, "Znovu")
    second = new.take_next()
    assert second != key
    eventually(lambda: old.read(second).get("isMine"))
    assert_all_is_taken_up(rig)


@pytest.mark.parametrize("when", ["before the upgrade", "beside the new node"])
def test_a_session_that_the_release_has_moved_is_read_up_to_the_move(start_old, when):
    rig = start_old("ZZS", **with_desks())
    at_new = upgrade(rig) if when == "beside the new node" else None
    talk = open_session(rig, BRNO, "Před předáním")
    move(rig, talk.id, OSTRAVA)
    rig.text(talk.phone, "Po předání")
    rig.pushed("ReceiveSms", text="Po předání")
    end(rig, talk.id)
    at_new = at_new or upgrade(rig)

    brno, ostrava = (
        words(at_new(name).http.get(f"/desk/timeline/{talk.id}"))
        for name in ("vedouci", "vedouci-ostrava")
    )
    assert ("Před předáním" in brno, "Po předání" in brno) == (True, False)
    assert all(each in ostrava for each in ("Před předáním", "Moved", "Po předání", "Ended"))
    assert_all_is_taken_up(rig)


def test_on_158_each_number_gets_one_conversation_and_each_stranger_their_own(start_old):
    rig = start_old("PCR", console=POLICE)
    senders = [phone := located(rig), "Anonymous", phone, "Anonymous"]
    for sender in senders:
        rig.text(sender, "Před")
    upgrade(rig)
    for sender in senders:
        rig.text(sender, "Po")
    rig.pushed("ReceiveSms", 8)
    homes = [(sms.phone == phone, sms.conversation_id) for sms in rig.stored(InboundSms)]
    assert sorted(is_number for is_number, _ in set(homes)) == [False] * 4 + [True]
    assert_all_is_taken_up(rig)


def test_what_a_new_node_withheld_reaches_dispatch_when_the_release_hands_back(start_old):
    rig = start_old("PCR", console=POLICE, escalation={"undelivered": 0.5})
    new, old = upgrade(rig)("jana"), AtDesk(rig, "jana")
    take_down(rig, NATIONAL)
    rig.text(phone := located(rig), "Pomoc")
    key = new.take_next()
    rig.start_worker()
    eventually(lambda: rig.operator.binds == 2)
    rig.text(phone, "Přes nový uzel", bind=1)
    assert [sms.owed for sms in rig.stored(InboundSms)] == [False, True]
    rig.dispatch.recover()

    old.do("hand", id=key, to=f"region:{NATIONAL}")

    assert sorted(column(rig.sms_from(phone, 2), "text")) == ["Pomoc", "Přes nový uzel"]
    assert_all_is_taken_up(rig)


def test_a_login_holds_on_both_releases_wherever_it_began_or_ends(start_old):
    rig = start_old("PCR", console=POLICE)
    before, gone = visiting(rig, "oncall"), visiting(rig, "oncall")
    cookies_of_gone = dict(gone.http.cookies)
    gone.post("/logout")
    upgrade(rig)
    after, on_new = visiting(rig, "oncall"), visiting(rig, "oncall", http=http_to(rig.app))

    def works(cookies):
        twins = Visitor(rig.http()), Visitor(http_to(rig.app))
        for twin in twins:
            twin.http.cookies = cookies
        return [twin.is_logged_in for twin in twins]

    assert works(cookies_of_gone) == [False, False]
    for visitor in (before, after, on_new):
        assert works(cookies := dict(visitor.http.cookies)) == [True, True]
        visitor.post("/logout")
        assert works(cookies) == [False, False]
    assert "earlier release" in failing(rig, "users", "add", "eva", "--role", "viewer")
