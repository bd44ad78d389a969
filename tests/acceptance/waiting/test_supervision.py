"""What a person can do for a sender who waits, from the command line and from the console."""

import json
from uuid import uuid4

import pytest

from gateway.store.tables import AuditEntry, Push
from tests.support.console import CONSOLE, logged_in, tree, words
from tests.support.rig import new_phone
from tests.support.sessions import (
    BRNO,
    LONG,
    OSTRAVA,
    by_dloc,
    column,
    delivered,
    hold_session,
    open_session,
    session_of,
)
from tests.support.stranded import (
    alerts,
    destinations,
    failed_push,
    run,
    stranded_now,
    take_down,
    undelivered,
    wait_out,
)

REASON = "Predano telefonem <b>"


@pytest.fixture
def rig(start):
    limited = destinations({BRNO: {"max_sessions": 1}})
    return start("ZZS", dispatch=limited, console=CONSOLE, **by_dloc())


@pytest.fixture(params=["command line", "console"])
def act(request, rig):
    """`act("sessions move", id, region=19)` gives None, or why it was refused."""

    def by_command(command, subject, **options):
        flags = [each for name, value in options.items() for each in (f"--{name}", value)]
        result = run(rig, *command.split(), subject, *flags)
        return result.output if result.exit_code else None

    def by_console(command, subject, **options):
        name = "session" if command.startswith("sessions") else "delivery"
        fields = {key: str(value) for key, value in (options | {name: subject}).items()}
        reply = logged_in(rig).post("/" + command.replace(" ", "/"), **fields)
        return None if reply.is_success else words(reply).lower()

    return by_command if request.param == "command line" else by_console


def audited(rig, action):
    return [(e.phone, e.detail) for e in rig.stored(AuditEntry, AuditEntry.c.action == action)]


def test_the_list_has_the_stranded_first_and_no_number(rig):
    talk, phone = open_session(rig), hold_session(rig)
    wait_out(rig, 121)
    as_json, as_text = run(rig, "sessions", "list", "--json"), run(rig, "sessions", "list")
    page = words(logged_in(rig).get("/sessions"))
    assert column(json.loads(as_json.stdout), "id", "region", "state", "stranded") == [
        (str(session_of(rig, phone).id), BRNO, "held", "held"),
        (talk.id, BRNO, "open", None),
    ]
    assert "stranded: held" in as_text.output
    assert "stranded: held" in page
    assert phone[4:] not in as_json.output + as_text.output + page
    assert len(audited(rig, "list sessions")) == 3


def test_a_session_is_moved_out_of_a_dead_region(rig, act):
    take_down(rig, OSTRAVA)
    session = session_of(rig, phone := undelivered(rig, OSTRAVA))
    assert act("sessions move", session.id, region=BRNO) is None
    assert column(delivered(rig, phone), "at", "zdrojKraje") == [(BRNO, "MOVE")]
    assert audited(rig, "MoveSession") == [(phone, f"conversation {session.id}: to region {BRNO}")]


@pytest.mark.parametrize(("action", "state"), [("release", "open"), ("end", "ended")])
def test_a_held_sms_reaches_dispatch_when_released_or_ended(rig, act, action, state):
    open_session(rig)
    phone = hold_session(rig)
    assert act(f"sessions {action}", session_of(rig, phone).id) is None
    assert column(delivered(rig, phone), "at") == [BRNO]
    assert session_of(rig, phone).state == state
    assert len(audited(rig, {"end": "EndSession", "release": "release session"}[action])) == 1


def test_dismissing_an_sms_that_dispatch_always_rejects_lets_the_next_sender_in(rig, act):
    rig.dispatch.fail("refuse", when=lambda call: call.arguments.get("text") == "Pomoc")
    first = undelivered(rig, BRNO)
    second = hold_session(rig, text="Ja taky")
    wait_out(rig, 121)
    assert sorted(stranded_now(rig)) == [(BRNO, "held"), (BRNO, "undelivered")]
    push = failed_push(rig, first)
    assert act("deliveries dismiss", push.id, reason=REASON) is None
    assert rig.sms_from(second)[0]["at"] == BRNO
    rig.dispatch.recover()
    wait_out(rig, 60)
    assert (delivered(rig, first), stranded_now(rig)) == ([], [])
    assert "IzsSmsUndelivered" not in alerts(rig)
    assert audited(rig, "dismiss delivery") == [(first, f"delivery {push.id}: {REASON}")]
    assert "handled some other way" in words(logged_in(rig).post("/lookup", wanted=first))


def test_a_held_or_unanswered_session_is_marked_as_handled(rig, act):
    talk, held = open_session(rig), hold_session(rig)
    wait_out(rig, 181)
    assert len(stranded_now(rig)) == 2
    for phone in (held, talk.phone):
        assert act("sessions dismiss", session_of(rig, phone).id, reason=REASON) is None
    assert (stranded_now(rig), delivered(rig, held)) == ([], [])
    assert [session_of(rig, phone).state for phone in (held, talk.phone)] == ["ended", "open"]
    assert len(audited(rig, "dismiss session")) == 2


def test_what_cannot_be_done_is_refused_with_its_cause(rig, act):
    talk = open_session(rig)
    rig.settle()
    assert "no session with this" in act("sessions end", uuid4())
    assert "no session with this" in act("sessions end", "'; --")
    assert "not held" in act("sessions release", talk.id)
    assert "no destination for region 20" in act("sessions move", talk.id, region=20)
    assert "already" in act("sessions move", talk.id, region=BRNO)
    assert "reason is empty" in act("sessions dismiss", talk.id, reason=" ")
    assert "longer than 1000" in act("sessions dismiss", talk.id, reason="x" * 1001)
    assert "it is delivered" in act("deliveries dismiss", 1, reason=REASON)
    assert "no delivery 999" in act("deliveries dismiss", 999, reason=REASON)
    assert act("sessions end", talk.id) is None
    assert "has ended" in act("sessions end", talk.id)


def test_on_158_the_overview_leads_to_a_form_that_dismisses_every_fragment(start):
    rig = start("PCR", sources=False, console=CONSOLE)
    rig.dispatch.fail("http_error")
    rig.text(new_phone(), LONG)
    wait_out(rig, 31)
    visitor = logged_in(rig)
    [link] = tree(visitor.get("/")).xpath("//form[button='Read and act']")
    page = tree(visitor.post("/lookup", **link.fields))
    [form] = page.xpath("//form[button='Mark as handled']")
    done = visitor.post("/deliveries/dismiss", **dict(form.fields) | {"reason": REASON})
    assert "was marked as handled" in words(done)
    assert [push.state for push in rig.stored(Push)] == ["dismissed"] * 3
    assert stranded_now(rig) == []


def test_an_sms_that_came_after_the_page_was_read_is_not_marked_as_handled(rig):
    open_session(rig)
    phone, visitor = hold_session(rig), logged_in(rig)

    def form():
        [found] = tree(visitor.post("/lookup", wanted=phone)).xpath(
            "//form[button='Mark as handled']"
        )
        return dict(found.fields) | {"reason": REASON}

    read_earlier = form()
    rig.text(phone, "Uz nemuzu dychat")
    assert "has written again" in words(visitor.post("/sessions/dismiss", **read_earlier))
    assert session_of(rig, phone).state == "held"
    assert "marked as handled" in words(visitor.post("/sessions/dismiss", **form()))
