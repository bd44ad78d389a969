import pytest

from tests.fuzz.planted import FAULTS, PROJECT
from tests.fuzz.seeds import SEEDS
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_reads_its_seeds(name):
    for seed in SEEDS[name]:
        assert TARGETS[name](seed) is not None, seed


@pytest.mark.parametrize("name", TARGETS)
def test_the_properties_hold_for_a_seed_that_is_cut_short(name):
    for seed in SEEDS[name]:
        for length in range(0, len(seed), 1 + len(seed) // 1000):
            TARGETS[name](seed[:length])


@pytest.mark.parametrize("name", TARGETS)
def test_a_fault_can_be_planted_for_it(name):
    file, guard, _ = FAULTS[name]
    assert guard in (PROJECT / "gateway" / file).read_text()
