import pytest

from gateway.sources.epos import home_region

OLD, NEW = "31.12.2025 23:00:00", "01.01.2026 08:00:00"


def person(updated, *regions, preferred=True):
    addresses = [{"preferovana": preferred} | ({"kraj": each} if each else {}) for each in regions]
    return {"adresa": addresses} | ({"casAktualizace": updated} if updated else {})


@pytest.mark.parametrize(
    ("persons", "region"),
    [
        ([person(None, 19)], 19),
        ([person(OLD, 19), person(NEW, 116)], 116),
        ([person(OLD, 19), person(None, 116), person("včera", 27)], 19),
        ([person(OLD, 19), person("1. 1. 2026 8:00", 116)], 116),
        ([person(OLD, 19), person("2026-01-01T08:00:00", 116)], 116),
        ([person(OLD, 19), person(NEW, 116, preferred=False), {"casAktualizace": NEW}], 19),
        ([person(NEW, 116), person(NEW, 116), person(OLD, 19)], 116),
        ([person(NEW, 116), person(NEW, 27), person(OLD, 19)], None),
        ([person(None, 116), person(None, 27)], None),
        ([person(NEW, 116, 27)], None),
        ([person(NEW, None), person(OLD, 19)], None),
        ([person(NEW, 3115)], None),
        ([person(NEW, 116, preferred=False)], None),
    ],
)
def test_the_newest_preferred_addresses_must_agree(persons, region):
    assert home_region(persons) == region
