"""The rules of conversations hold whatever happens in whatever order. See walk.py."""

import pytest
import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.conversations import lifecycle
from gateway.centre.routing import joining
from gateway.common.agencies import AGENCIES
from gateway.store.tables import Conversation
from tests.acceptance.conversations.walk import BrokenRule, Walk, settings_for

LONG = [pytest.mark.system, pytest.mark.timeout(600)]


@pytest.mark.parametrize("agency", AGENCIES)
@pytest.mark.parametrize(("seed", "steps"), [(0, 10), pytest.param(1, 40, marks=LONG)])
def test_the_rules_hold_after_each_step(start, agency, seed, steps):
    walk = Walk(start(agency, **settings_for(agency)), f"{agency} {seed}")
    walk.run(steps)
    assert len(walk.done) > min(steps // 3, 9), walk.done


def strangers_share_a_conversation(monkeypatch):
    def live(step, phone):
        its = Conversation.c.phone == phone, Conversation.c.ended_at.is_(None)
        return step.first(Conversation, *its)

    monkeypatch.setattr(lifecycle, "live", live)


def a_late_fragment_is_only_stored(monkeypatch):
    take = joining.take
    monkeypatch.setattr(joining, "take", lambda *given: given[-1] or take(*given))


def any_colleague_is_the_holder(monkeypatch):
    monkeypatch.setattr(access.Actor, "holds", lambda _, holder: holder is not None)


def a_region_reads_on_after_a_move(monkeypatch):
    until = access.region_reads_until
    monkeypatch.setattr(
        access,
        "region_reads_until",
        lambda *given: sa.case((until(*given).is_not(None), access.FOREVER)),
    )


@pytest.mark.system
@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    ("agency", "plant", "broken"),
    [
        ("PCR", strangers_share_a_conversation, "share one conversation"),
        ("PCR", a_late_fragment_is_only_stored, "reached nobody"),
        ("ZZS", any_colleague_is_the_holder, "may all write"),
        ("HZS", a_region_reads_on_after_a_move, "of another region"),
    ],
)
def test_a_planted_fault_is_found(start, monkeypatch, agency, plant, broken):
    plant(monkeypatch)
    with pytest.raises(BrokenRule, match=broken):
        Walk(start(agency, **settings_for(agency)), f"{agency} 1").run(60)
