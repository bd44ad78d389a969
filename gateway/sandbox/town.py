"""Vzorov, the made-up town of the demo and the tests, with a village beside it."""

from collections.abc import Iterator

from gateway.addresses.loading import AddressPoint, Municipality, Names, load_register
from gateway.centre.step import Deployment
from gateway.geo.positions import Position
from gateway.geo.towns import Place

REGION = 116
# It lies in the fields south of Brno.
_CORNER = Position(16.5200, 48.9800)
_DISTRICT = 9901, "Vzorov"
_STREETS = ("Údolní", "Lipová", "náměstí Míru", "28. října", "U Rybníka", "Boženy Němcové")
_HOUSES = 14
_METRES_APART, _STREETS_APART = 45, 130


def _town() -> Iterator[AddressPoint]:
    """Its streets run from west to east, with the odd numbers on their northern side."""
    for row, street in enumerate(_STREETS):
        part = (990102, "Zálesí") if row >= 4 else (990101, "Vzorov")
        names = Names(990110 + row, street, *part, "Vzorov")
        for orientation in range(1, _HOUSES + 1):
            north = row * _STREETS_APART + (22 if orientation % 2 else -22)
            spot = _CORNER.moved(90, (orientation - 1) // 2 * _METRES_APART).moved(0, north)
            number = row * 100 + 15 - orientation
            code = 99_000_000 + row * 100 + orientation
            yield AddressPoint(code, names, False, number, orientation, "", spot.lat, spot.lon)


def _village() -> Iterator[AddressPoint]:
    """It has no streets, and its last three houses are cottages."""
    for at in range(15):
        names = Names(
            None, "", *((990202, "Samoty") if at >= 9 else (990201, "Příkladice")), "Příkladice"
        )
        spot = _CORNER.moved(90, 1500 + at % 3 * 50).moved(0, at // 3 * 60)
        number = at % 9 % 3 + 1 if at >= 9 else at + 1
        yield AddressPoint(99_001_000 + at, names, at >= 12, number, None, "", spot.lat, spot.lon)


MUNICIPALITIES = [
    Municipality(990100, "Vzorov", *_DISTRICT, REGION, list(_town())),
    Municipality(990200, "Příkladice", *_DISTRICT, REGION, list(_village())),
]
# The demo's sender lives at Lipová 107/8, and stands in front of it.
HOME = MUNICIPALITIES[0].points[_HOUSES + 7]
_IN_FRONT = Position(HOME.lon or 0, HOME.lat or 0).moved(0, 8)
VZOROV = Place("Vzorov", _IN_FRONT.lat, _IN_FRONT.lon, REGION)
SMS = "Manžela bolí na hrudi, jsem neslyšící. Jsme v Lipové 8."


def add_town(deployment: Deployment) -> None:
    load_register(deployment.database, MUNICIPALITIES, dated="2026-01-31", credit="made-up places")
