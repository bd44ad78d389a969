"""What one source knows about one phone."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from gateway.geo.positions import Bounds
from gateway.geo.regions import REGIONS

WireDict = dict[str, Any]


@dataclass(frozen=True)
class Finding:
    content: WireDict  # the DLOC, EPOS or Aml element of the SOAP contracts
    region: int | None = None  # for routing
    inside_one_region: bool = False  # a DLOC area that lies wholly in `region`
    satellite: bool = False  # an AML position from satellites
    bounds: Bounds | None = None  # of the area to search
    schema_valid: bool = True
    # What revision 2 adds to the Aml element, or to each DLOC shape.
    details: WireDict = field(default_factory=dict)
    imei: str | None = None


def present(**fields: object) -> WireDict:
    """A wire dict has no key for an absent field."""
    return {name: value for name, value in fields.items() if value not in (None, "", [])}


def region_fields(region: int | None) -> WireDict:
    return {"kodKraj": region, "nazevKraj": REGIONS[region].name} if region else {}


def wire_time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
