import pytest

from tests.chaos.faults import FAULTS
from tests.chaos.run import run


@pytest.mark.system
@pytest.mark.timeout(900)
@pytest.mark.parametrize(("agency", "seed"), [("PCR", 1), ("ZZS", 2), ("HZS", 3)])
def test_each_fault_once_and_nothing_is_lost(agency, seed, tmp_path):
    outcome = run(agency, tmp_path, sms=200, rate=12, seed=seed)
    assert outcome.problems() == []
    assert set(outcome.faults) == set(FAULTS.values())
    assert all(outcome.balance.counts[kind] for kind in ("texts", "long", "amls", "replies"))
