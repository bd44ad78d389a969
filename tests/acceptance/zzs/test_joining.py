"""Dispatch gets whole SMS."""

import struct

import pytest

from gateway.store.tables import InboundSms
from tests.support.sessions import (
    BRNO,
    GAP,
    LONG,
    OSTRAVA,
    PRAHA,
    WAIT,
    A,
    B,
    C,
    by_dloc,
    column,
    delivered,
    end,
    events_of,
    located,
    move,
    open_session,
    session_of,
    skip,
)

pytestmark = pytest.mark.all_operators


def test_fragments_in_any_order_give_one_sms(either):
    phone, number = located(either), either.config.agency.numbers[-1]
    either.text(phone, LONG, only=[3, 1, 2], to=number, by="Vodafone")

    [sms] = delivered(either, phone)
    expected = {
        "text": LONG,
        "pocetFragmentu": 3,
        "cisloFragmentu": 0,
        "verze": 1,
        "mno": "Vodafone",
        "receiverNumber": number,
        "kodKraj": BRNO,
        "at": BRNO,
    }
    assert {name: sms[name] for name in expected} == expected
    assert not sms.get("chybejiciFragment")
    assert len(either.world.dloc["Vodafone"].requests) == 1


def test_an_emoji_cut_between_fragments_is_whole(either):
    phone, data = located(either), "Hoří 🔥!".encode("utf-16-be")
    for number, part in ((2, data[12:]), (1, data[:12])):
        header = struct.pack("6B", 5, 0, 3, 9, 2, number)
        receiver = either.config.agency.numbers[0]
        either.operator.send(phone, receiver, header + part, esm_class=0x40, data_coding=8)

    assert column(delivered(either, phone), "text") == ["Hoří 🔥!"]


def test_a_very_long_sms_is_cut_but_stored_whole(either):
    talk = open_session(either, text="x" * 2100)

    assert talk.first["text"] == "x" * 2000
    assert len(either.stored(InboundSms, InboundSms.c.phone == talk.phone)[0].text) == 2100


def test_an_empty_sms_and_one_from_a_name_are_passed_on(either):
    receiver = either.config.agency.numbers[0]
    either.operator.send(phone := located(either), receiver, b"")
    either.text("Alarm", "Pad osoby")

    assert [sms.get("text") or "" for sms in delivered(either, phone)] == [""]
    assert column(delivered(either, "Alarm"), "text") == ["Pad osoby"]


def test_a_repeated_fragment_is_dropped_but_a_repeated_sms_is_not(either):
    phone = located(either)
    either.text(phone, LONG, reference=7, only=[1, 1, 2, 3, 2])
    either.text(phone, "Pomoc")
    either.text(phone, "Pomoc")
    either.text(phone, C + B + A, reference=7)

    assert column(delivered(either, phone), "text") == [LONG, "Pomoc", "Pomoc", C + B + A]


def test_a_missing_fragment_gets_a_placeholder_and_a_late_one_a_new_version(either):
    phone = located(either)
    either.text(phone, LONG, reference=1, only=[1, 3])
    either.text(phone, "Rychle")
    assert delivered(either, phone) == []

    skip(either, WAIT)
    either.text(phone, LONG, reference=1, only=[2])

    first, _, again = all_three = delivered(either, phone)
    assert column(all_three, "text", "verze") == [(A + GAP + C, 1), ("Rychle", 1), (LONG, 2)]
    assert first["chybejiciFragment"] == [2]
    assert not again.get("chybejiciFragment")
    assert again["smsId"] == first["smsId"]
    assert again["requestId"] != first["requestId"]
    for kind in ("fragment_missing", "fragment_late"):
        assert len(events_of(either, kind, first["sessionId"])) == 1


def test_a_late_fragment_of_an_ended_session_opens_a_new_one(either):
    phone = located(either)
    either.text(phone, LONG, reference=1, only=[1, 2])
    skip(either, WAIT)
    [first] = delivered(either, phone)
    end(either, first["sessionId"])

    either.locate(phone, PRAHA)
    either.text(phone, LONG, reference=1, only=[3])

    _, again = delivered(either, phone)
    assert column([again], "text", "smsId", "verze", "at") == [(LONG, first["smsId"], 2, PRAHA)]
    assert again["sessionId"] != first["sessionId"]


def test_a_move_does_not_cut_the_wait_for_a_fragment_short(either):
    talk = open_session(either)
    either.text(talk.phone, LONG, reference=1, only=[1, 2])
    move(either, talk.id, OSTRAVA)
    either.text(talk.phone, LONG, reference=1, only=[3])

    taken = delivered(either, talk.phone, OSTRAVA)
    assert column(taken, "text", "verze") == [("Pomoc", 1), (LONG, 1)]
    assert events_of(either, "fragment_missing", talk.id) == []


def test_late_fragments_can_be_only_stored(start):
    rig = start("HZS", **by_dloc(inbound={"late_fragments": "store", "placeholder": "…"}))
    rig.text(late := located(rig), LONG, reference=1, only=[2, 3])
    skip(rig, WAIT)
    rig.text(late, LONG, reference=1, only=[1])

    assert column(delivered(rig, late), "text") == ["…" + B + C]
    assert rig.stored(InboundSms)[0].text == LONG
    assert len(rig.events("fragment_late")) == 1

    # The end of a session passes on what there is. The rest is in time, so it is not hidden.
    rig.text(in_time := located(rig), LONG, reference=1, only=[1, 2])
    rig.settle()
    end(rig, str(session_of(rig, in_time).id))
    rig.text(in_time, LONG, reference=1, only=[3])

    assert column(delivered(rig, in_time), "text") == [A + B + "…", LONG]


@pytest.mark.parametrize("is_open", [True, False])
def test_after_join_window_a_fragment_still_joins_while_the_session_is_open(start, is_open):
    rig = start("ZZS", **by_dloc(inbound={"join_window": 300}))
    rig.text(phone := located(rig), LONG, reference=7, only=[1, 2])
    skip(rig, 301)
    [first] = rig.sms_from(phone)
    if not is_open:
        end(rig, first["sessionId"])
    rig.text(phone, LONG, reference=7, only=[3])
    skip(rig, WAIT)

    second = rig.sms_from(phone, 2)[1]
    expected = (LONG, 2) if is_open else (GAP + GAP + C, 1)
    assert (second["text"], second["verze"]) == expected
    assert (second["smsId"] == first["smsId"]) is is_open
