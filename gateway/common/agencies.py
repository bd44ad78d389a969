"""How the three agencies differ. The flows read these profiles and never an agency's name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

AgencyName = Literal["PCR", "ZZS", "HZS"]


@dataclass(frozen=True)
class Agency:
    name: AgencyName
    numbers: tuple[str, ...]
    # With sessions, fragments are joined and the SMS goes to the sender's region.
    # Without, each fragment goes at once to the one national system.
    sessions: bool
    mno_required: bool = False
    # Where an unlocated sender goes when no `default_region` is set.
    unlocated: Literal["round_robin", "national"] = "national"
    only_satellite_aml_routes: bool = False
    waits_follow_order: bool = False
    # The blacklist, templates, throttle, backup routes and announced calls of 112.
    call_centre: bool = False
    # Configuration values that differ from the general defaults, by section.
    defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def usual_port(self) -> int:
        """Each agency has its own, so that their nodes can share a machine."""
        return 8000 + int(self.numbers[0])


PCR = Agency(
    "PCR",
    numbers=("158",),
    sessions=False,
    mno_required=True,
    defaults={"outbound": {"strip_diacritics": False}},
)
ZZS = Agency("ZZS", numbers=("155",), sessions=True, unlocated="round_robin")
HZS = Agency(
    "HZS",
    numbers=("112", "150"),
    sessions=True,
    only_satellite_aml_routes=True,
    waits_follow_order=True,
    call_centre=True,
    defaults={
        "sessions": {"order": ["DLOC", "EPOS", "AML"]},
        "replies": {"received": "Vasi tisnovou SMS jsme prijali. Vyckejte na odpoved operatora."},
    },
)

AGENCIES: Mapping[str, Agency] = {agency.name: agency for agency in (PCR, ZZS, HZS)}
