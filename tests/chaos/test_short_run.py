import pytest

from tests.chaos.faults import FAULTS, faults_of
from tests.chaos.run import run


@pytest.mark.system
@pytest.mark.alone
@pytest.mark.timeout(900)
@pytest.mark.parametrize(("agency", "seed"), [("PCR", 1), ("ZZS", 2), ("HZS", 3)])
def test_each_fault_once_and_nothing_is_lost(agency, seed, tmp_path):
    outcome = run(agency, tmp_path, sms=200, rate=12, seed=seed, outage_seconds=15)
    assert outcome.problems() == []
    assert set(outcome.faults) == {FAULTS[fault] for fault in faults_of(agency)}
    kinds = ["texts", "long", "amls", "replies", "stranded", "incidents"]
    kinds += ["fell_back", "moved", "ended"] * (agency != "PCR")
    assert [kind for kind in kinds if not outcome.balance.counts[kind]] == []
