from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.availability.periods import QUARTER, YEAR, Period, period_around, period_before


@pytest.mark.parametrize(
    ("moment", "months", "since", "first", "last"),
    [
        ("2026-03-31T21:59Z", QUARTER, None, "2025-10-01", "2025-12-31"),
        ("2026-03-31T22:00Z", QUARTER, None, "2026-01-01", "2026-03-31"),
        ("2026-12-31T23:00Z", YEAR, None, "2026-01-01", "2026-12-31"),
        ("2026-08-14T12:00Z", QUARTER, "2025-02-15", "2026-02-15", "2026-05-14"),
        ("2026-08-15T12:00Z", QUARTER, "2025-02-15", "2026-05-15", "2026-08-14"),
        ("2026-03-01T12:00Z", QUARTER, "2025-08-31", "2025-11-30", "2026-02-27"),
        ("2026-03-01T12:00Z", YEAR, "2024-02-29", "2025-02-28", "2026-02-27"),
    ],
)
def test_the_last_period(moment, months, since, first, last):
    found = period_before(
        datetime.fromisoformat(moment), months, since and date.fromisoformat(since)
    )
    assert tuple(map(str, found)) == (first, last)


@given(
    st.dates(date(2020, 1, 1), date(2040, 1, 1)),
    st.dates(date(2020, 1, 1), date(2030, 1, 1)),
    st.sampled_from([1, 3, 12]),
)
def test_periods_follow_each_other_with_no_gap(day, since, months):
    moment = Period(day, day).start
    before, around = period_before(moment, months, since), period_around(moment, months, since)
    assert before.end == around.start <= moment < around.end
