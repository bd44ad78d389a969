"""Three workers on one database, each with a bind of its own."""

import pytest

from tests.support.rig import Rig
from tests.support.sessions import (
    LONG,
    PRAHA,
    by_dloc,
    column,
    end,
    limits,
    located,
    wait_for_binds,
)


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    # A sender that is no phone cannot be located, so it is admitted as its SMS is stored.
    settings = by_dloc(sessions={"default_region": PRAHA}, dispatch=limits({PRAHA: 1}))
    with Rig("ZZS", postgres_url, tmp_path_factory.mktemp("rig"), workers=3, **settings) as rig:
        wait_for_binds(rig, 3)
        yield rig


def test_fragments_that_reach_different_workers_give_one_sms(rig):
    for _ in range(5):
        phone = located(rig)
        fragments = [
            rig.operator.send_text(phone, "155", LONG, reference=5, only=[bind + 1], bind=bind)[0]
            for bind in range(3)
        ]
        rig.acknowledged(*fragments)
        rig.sms_from(phone)
    rig.settle()

    taken = rig.taken("ReceiveSms", pocetFragmentu=3)
    assert column(taken, "text", "verze") == [(LONG, 1)] * 5


def test_first_sms_at_the_same_moment_give_one_session(rig):
    for _ in range(5):
        phone = located(rig)
        sent = [rig.operator.send_text(phone, "155", f"SMS {n}", bind=n)[0] for n in range(3)]

        taken = rig.sms_from(phone, 3)

        assert sorted(column(taken, "text")) == ["SMS 0", "SMS 1", "SMS 2"]
        assert len(set(column(taken, "sessionId", "subscriptionId"))) == 1
        rig.acknowledged(*sent)
        assert [each.statuses for each in sent] == [[0]] * 3


def test_workers_that_admit_at_the_same_moment_keep_to_the_limit(rig):
    for round_number in range(5):
        text = f"Round {round_number}"
        for bind in range(3):
            rig.operator.send_text(f"Alarm{bind}", "155", text, bind=bind)

        for count in (1, 2, 3):
            rig.pushed("ReceiveSms", count, text=text)
            rig.settle()
            taken = rig.taken("ReceiveSms", PRAHA, text=text)
            assert len(taken) == count
            end(rig, taken[-1]["sessionId"])
