import pytest

from gateway.centre.routing.region_choice import Evidence, choose_region

ZZS, HZS = ("AML", "DLOC", "EPOS"), ("DLOC", "EPOS", "AML")
WAITS = {"AML": 3, "DLOC": 6, "EPOS": 9}

SILENT = {"may_answer": True}
NOTHING = {}
PRAHA, BRNO, ZLIN = {"region": 19}, {"region": 116}, {"region": 141}
ALL_IN_BRNO = {"region": 116, "inside_one_region": True}
UNDECIDED, UNLOCATED = "undecided", (None, None)


def choose(order, aml, dloc, epos, elapsed, **options):
    said = {"AML": aml, "DLOC": dloc, "EPOS": epos}
    evidence = {source: Evidence(wait=WAITS[source], **said[source]) for source in said}
    return choose_region(order, evidence, elapsed, **options)


def outcome(choice):
    return (choice.source, choice.region) if choice else UNDECIDED


@pytest.mark.parametrize(
    ("order", "aml", "dloc", "epos", "elapsed", "expected"),
    [
        # The first source in order counts, and nothing after it is awaited.
        (ZZS, PRAHA, BRNO, ZLIN, 0, ("AML", 19)),
        (ZZS, PRAHA, SILENT, SILENT, 0, ("AML", 19)),
        (ZZS, NOTHING, BRNO, SILENT, 0, ("DLOC", 116)),
        (ZZS, NOTHING, NOTHING, ZLIN, 0, ("EPOS", 141)),
        (HZS, PRAHA, BRNO, ZLIN, 0, ("DLOC", 116)),
        (HZS, PRAHA, NOTHING, ZLIN, 0, ("EPOS", 141)),
        (HZS, PRAHA, NOTHING, NOTHING, 0, ("AML", 19)),
        # A better source is awaited for its own time, and no longer.
        (ZZS, SILENT, BRNO, ZLIN, 2.999, UNDECIDED),
        (ZZS, SILENT, BRNO, ZLIN, 3, ("DLOC", 116)),
        (ZZS, SILENT, ALL_IN_BRNO, ZLIN, 0, UNDECIDED),
        (ZZS, SILENT, SILENT, ZLIN, 5.999, UNDECIDED),
        (ZZS, SILENT, SILENT, ZLIN, 6, ("EPOS", 141)),
        (HZS, PRAHA, NOTHING, SILENT, 8.999, UNDECIDED),
        (HZS, PRAHA, NOTHING, SILENT, 9, ("AML", 19)),
        # An answer that is there before the decision counts, even after its own wait.
        (ZZS, PRAHA, SILENT, ZLIN, 5, ("AML", 19)),
        # Unlocated, as soon as nobody can answer.
        (ZZS, NOTHING, NOTHING, NOTHING, 0, UNLOCATED),
        (ZZS, SILENT, SILENT, SILENT, 8.999, UNDECIDED),
        (ZZS, SILENT, SILENT, SILENT, 9, UNLOCATED),
        # A source that is not in the order is neither used nor awaited.
        (("DLOC",), PRAHA, NOTHING, ZLIN, 0, UNLOCATED),
        (("EPOS",), SILENT, SILENT, ZLIN, 0, ("EPOS", 141)),
        ((), PRAHA, BRNO, ZLIN, 0, UNLOCATED),
    ],
)
def test_choice(order, aml, dloc, epos, elapsed, expected):
    assert outcome(choose(order, aml, dloc, epos, elapsed)) == expected


@pytest.mark.parametrize(
    ("order", "aml", "dloc", "epos", "expected"),
    [
        (ZZS, SILENT, ALL_IN_BRNO, SILENT, ("DLOC", 116)),
        (ZZS, SILENT, BRNO, SILENT, UNDECIDED),
        (ZZS, PRAHA, ALL_IN_BRNO, SILENT, ("AML", 19)),
        (ZZS, SILENT, SILENT, ZLIN, UNDECIDED),
        (("AML", "EPOS"), SILENT, ALL_IN_BRNO, ZLIN, UNDECIDED),
        (("EPOS", "AML", "DLOC"), SILENT, ALL_IN_BRNO, SILENT, UNDECIDED),
    ],
)
def test_deciding_early_spares_only_the_wait_for_aml(order, aml, dloc, epos, expected):
    assert outcome(choose(order, aml, dloc, epos, 0, decide_early=True)) == expected


def test_the_reason_says_what_each_source_gave():
    assert choose(ZZS, SILENT, NOTHING, ZLIN, 4).reason == (
        "AML gave no region within 3 s; DLOC gave no region; EPOS gave region 141"
    )
