from datetime import UTC, datetime, timedelta
from uuid import UUID

from gateway.centre.handlers.offers import Free, Ringing, first_choices


def at(second):
    return datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=second)


def choices(ringing, free):
    found = first_choices((Ringing(UUID(int=n), *each) for n, each in enumerate(ringing)), free)
    return [found.get(UUID(int=n)) for n in range(len(ringing))]


FREE = [Free("national", None, at(0)), Free("late", 116, at(2)), Free("early", 116, at(1))]


def test_the_oldest_gets_the_longest_idle_and_the_region_comes_before_the_nation():
    ringing = [(116, at(n)) for n in (13, 10, 11, 12)]
    assert choices(ringing, FREE) == [None, "early", "late", "national"]


def test_another_region_gets_only_a_national_dispatcher():
    assert choices([(132, at(10)), (132, at(11))], FREE) == ["national", None]


def test_a_colleague_who_was_handed_one_is_offered_no_other():
    assert choices([(116, at(10)), (116, at(11), "early")], FREE) == ["late", "early"]
