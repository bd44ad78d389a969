import pytest

from tests.fuzz.of_people import number_of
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


def test_a_zip_whose_directory_points_before_its_start_is_refused():
    whole = SEEDS["register"][1]
    assert TARGETS["register"](whole[:100] + whole[110:]) is None


@pytest.mark.parametrize("zero", [b"0", b"00", b"0,0"])
def test_a_wait_of_zero_is_refused_however_it_is_written(zero):
    assert TARGETS["setting"](number_of("sessions.waits.DLOC") + zero) is None
