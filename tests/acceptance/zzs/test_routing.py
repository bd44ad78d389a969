"""Which region gets a new session on 155, and when."""

from collections import Counter

import pytest

from gateway.common.errors import SetupError
from gateway.geo.regions import REGIONS
from gateway.sandbox.sources.places import TOWNS
from tests.support.rig import Rig, new_phone
from tests.support.sessions import (
    BRNO,
    GAP,
    LONG,
    OSTRAVA,
    PRAHA,
    WAIT,
    A,
    column,
    delivered,
    events_of,
    located,
    patient,
    send_aml,
    session_of,
    shown,
    skip,
)
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    with Rig("ZZS", postgres_url, tmp_path_factory.mktemp("rig"), **patient()) as rig:
        yield rig


def routes(rig, phone):
    return column(delivered(rig, phone), "at", "kodKraj", "zdrojKraje")


def test_aml_of_any_method_decides_at_once_and_beats_the_others(rig):
    phone = located(rig, BRNO)
    rig.epos.register(phone, OSTRAVA)
    rig.text(phone, "Pomoc")
    assert routes(rig, phone) == []

    send_aml(rig, phone, PRAHA, method="W")

    assert routes(rig, phone) == [(PRAHA, PRAHA, "AML")]
    assert session_of(rig, phone).region_reason == "AML gave region 19"
    assert shown(rig, phone) == []


def test_aml_that_came_first_opens_no_session_but_counts_while_it_is_fresh(rig):
    stale, fresh = located(rig, BRNO), located(rig, BRNO)
    send_aml(rig, stale, PRAHA)
    skip(rig, 301)
    send_aml(rig, fresh, PRAHA)
    assert routes(rig, fresh) == []

    rig.text(stale, "Pomoc")
    rig.text(fresh, "Pomoc")
    skip(rig, WAIT)

    assert routes(rig, fresh) == [(PRAHA, PRAHA, "AML")]
    assert routes(rig, stale) == [(BRNO, BRNO, "DLOC")]


def test_dloc_comes_next_then_epos_then_round_robin(rig):
    by_dloc, by_epos, nowhere = located(rig, BRNO), new_phone(), new_phone()
    for phone in (by_dloc, by_epos):
        rig.epos.register(phone, OSTRAVA)
    for phone in (by_dloc, by_epos, nowhere):
        rig.text(phone, "Pomoc")
    skip(rig, WAIT)

    assert routes(rig, by_dloc) == [(BRNO, BRNO, "DLOC")]
    assert routes(rig, by_epos) == [(OSTRAVA, OSTRAVA, "EPOS")]
    [(at, region, source)] = routes(rig, nowhere)
    assert (at, source) == (region, "ROUND_ROBIN")
    assert len(events_of(rig, "unlocated", session_of(rig, nowhere).id)) == 1


def test_a_later_position_is_pushed_after_the_sms_and_moves_nothing(rig):
    rig.text(phone := located(rig, BRNO), "Pomoc")
    rig.settle()
    assert rig.taken("ReceiveLocalization", PhoneNumber=phone) == []
    skip(rig, WAIT)

    send_aml(rig, phone, PRAHA)
    rig.locate(phone, PRAHA)
    rig.text(phone, "Jedu do Prahy")

    first, second = delivered(rig, phone)
    assert column([first, second], "at", "sessionId") == [(BRNO, first["sessionId"])] * 2
    positions = [
        *rig.taken("ReceiveAml", PhoneNumber=phone),
        *rig.taken("ReceiveLocalization", PhoneNumber=phone),
    ]
    assert column(positions, "at", "RequestId") == [(BRNO, first["subscriptionId"])] * 3


def test_round_robin_is_even_across_workers_and_restarts(start):
    rig = start("ZZS", workers=3, sources=False, sessions={"order": []})
    for count in (17, 25):
        eventually(lambda: rig.operator.binds == 3)
        for number in range(count):
            rig.operator.send_text(new_phone(), "155", "Pomoc", bind=number % 3)
        rig.settle()
        rig.stop_workers()
        for _ in range(3):
            rig.start_worker()

    pushes = set(column(rig.taken("ReceiveSms"), "requestId", "at"))
    assert Counter(region for _, region in pushes) == dict.fromkeys(REGIONS, 3)


def test_deciding_early_each_sources_own_wait_and_the_default_region(start):
    options = {"decide_early": True, "waits": {"AML": WAIT / 2}, "default_region": OSTRAVA}
    rig = start("ZZS", **patient(sessions=options))
    inside, across, nowhere = located(rig, BRNO), new_phone(), new_phone()
    rig.dloc.place(across, TOWNS[PRAHA], radius=30_000)
    for phone in (inside, across, nowhere):
        rig.text(phone, "Pomoc")

    assert routes(rig, inside) == [(BRNO, BRNO, "DLOC")]
    assert routes(rig, across) == routes(rig, nowhere) == []
    skip(rig, WAIT / 2)
    assert routes(rig, across) == [(PRAHA, PRAHA, "DLOC")]
    assert routes(rig, nowhere) == [(OSTRAVA, OSTRAVA, "DEFAULT")]


def test_the_deadline_holds_when_every_source_and_a_fragment_stay_away(start):
    rig = start("ZZS", **patient())
    rig.dloc.fault = rig.epos.fault = "stall"
    rig.text(phone := located(rig), LONG, only=[1])
    eventually(lambda: rig.dloc.requests and rig.epos.requests)
    [(last_look,)] = rig.sql("SELECT max(due_at) FROM timer")
    assert (last_look - session_of(rig, phone).started_at).total_seconds() < WAIT
    assert rig.dispatch.calls == []

    rig.advance(WAIT)

    assert column(rig.sms_from(phone), "text", "zdrojKraje") == [(A + GAP + GAP, "ROUND_ROBIN")]


@pytest.mark.system
@pytest.mark.parametrize("agency", ["ZZS", "HZS"])
def test_a_real_node_stops_waiting_at_the_default_deadline(start, agency):
    rig = start(agency, real=True)
    rig.dloc.fault = rig.epos.fault = "stall"
    rig.reply(new_phone(), "Zkouska", mno="O2")
    rig.pushed("SendSmsStatus")

    [sent] = rig.operator.send_text(phone := located(rig), rig.config.senders[0], LONG, only=[1])

    rig.sms_from(phone)
    [call] = [call for call in rig.dispatch.calls if call.arguments.get("typ") == "Sms"]
    # The test above pins the due time. This one leaves slack for a busy machine.
    assert 9.5 <= call.at - sent.first_sent_at < 15


def test_a_region_that_hangs_on_both_urls_delays_none_of_the_others(start):
    rig = start("ZZS", **patient(sessions={"order": ["DLOC"]}, delivery={"timeout": WAIT}))
    for path in ("/116/primary", "/116/backup"):
        rig.dispatch.fail("stall", path=path)
    at_once = rig.config.delivery.concurrency
    stuck = [located(rig, BRNO) for _ in range(at_once + 8)]
    for phone in stuck:
        rig.operator.send_text(phone, "155", "Pomoc")
    eventually(lambda: len(rig.dispatch.calls) == at_once)

    others = {located(rig, region): region for region in REGIONS if region != BRNO}
    for phone in others:
        rig.operator.send_text(phone, "155", "Pomoc")

    assert dict(column(rig.pushed("ReceiveSms", 13), "phoneNumber", "at")) == others
    rig.dispatch.recover()
    taken = rig.pushed("ReceiveSms", len(stuck), BRNO)
    assert sorted(column(taken, "phoneNumber")) == stuck


def test_a_region_without_a_destination_stops_the_start(start):
    with pytest.raises(SetupError, match="no destination for region 141"):
        start("ZZS", dispatch=lambda w: [w.destination(r) for r in REGIONS if r != 141])


def test_a_region_that_runs_alone_gets_every_sender(start):
    """This follows docs/how-to/add-a-region.md."""
    sessions = {"order": ["DLOC"], "default_region": BRNO}
    alone = start("ZZS", sessions=sessions, dispatch=lambda world: [world.destination(0)])
    for phone, region in ((located(alone, OSTRAVA), OSTRAVA), (new_phone(), BRNO)):
        alone.text(phone, "Pomoc")
        assert column(alone.sms_from(phone), "at", "kodKraj") == [(0, region)]
        assert alone.reply(phone, "Jedeme") == 0
