"""All the sources of one deployment, behind one object."""

from datetime import datetime
from uuid import UUID

from shapely.geometry.base import BaseGeometry

from gateway.common.errors import ErrorCode, Refusal
from gateway.config import Config
from gateway.config.values import OperatorName
from gateway.geo.aml import parse_aml
from gateway.geo.aml_form import Form
from gateway.geo.positions import Position
from gateway.geo.shapes import Circle, bounds_of
from gateway.sources.dloc import DlocClient, Trigger
from gateway.sources.epos import EposClient
from gateway.sources.finding import Finding, present, region_fields, wire_time
from gateway.sources.region_finder import RegionFinder


class Sources:
    """Thread-safe. Raises SetupError for a bad boundaries file, schema or certificate.

    The description of a Refusal holds no personal data, and of a reply only its result code.
    `dloc`, `aml` and `region_at` may wait for the GIS, for `gis_timeout` at most.
    """

    def __init__(self, config: Config) -> None:
        self._regions = RegionFinder(config.location)
        self._dloc = DlocClient(config, self._regions)
        self._epos = EposClient(config.epos) if config.epos else None

    @property
    def region_sources(self) -> list[str]:
        """The ways in which a region is found, in order."""
        return self._regions.names

    def dloc(
        self,
        operator: OperatorName,
        phone: str,
        *,
        timestamp: datetime,
        trigger: Trigger,
        timeout: float,
        finding_id: UUID,
    ) -> Finding:
        """Raises Refusal."""
        return self._dloc.locate(
            operator,
            phone,
            timestamp=timestamp,
            trigger=trigger,
            timeout=timeout,
            finding_id=finding_id,
        )

    def epos(self, phone: str, *, timeout: float, finding_id: UUID) -> Finding | None:
        """None if nobody is registered, as nobody is with a foreign number. Raises Refusal."""
        if self._epos is None:
            raise Refusal(ErrorCode.NOT_CONFIGURED, "No EPOS is configured")
        return self._epos.look_up(phone, timeout=timeout, finding_id=finding_id)

    def aml(self, data: bytes, *, received_at: datetime, is_form: bool = False) -> Finding:
        """Of an SMS, or of a form that came by HTTPS. Raises UnreadableAml."""
        aml = Form(data).read() if is_form else parse_aml(data)
        details = present(
            altitude=aml.altitude,
            verticalAccuracy=aml.vertical_accuracy,
            floor=aml.floor,
            language=aml.language,
        )
        content = present(
            casPrijeti=wire_time(received_at),
            casPolohy=wire_time(aml.taken_at) if aml.taken_at else None,
            radius=aml.radius,
            confidence=aml.confidence,
            method=aml.method,
        ) | {"raw": aml.raw}
        if (point := aml.position) is None:
            return Finding(content, details=details, imei=aml.imei)
        region = self.region_at(point)
        return Finding(
            content | {"lat": point.lat, "lon": point.lon} | region_fields(region),
            region,
            satellite=aml.method == "G",
            bounds=bounds_of(Circle(point, aml.radius or 0).outline()),
            details=details,
            imei=aml.imei,
        )

    def region_at(self, point: Position) -> int | None:
        return self._regions.regions_at([point])[point]

    def outlines(self) -> dict[int, BaseGeometry]:
        """Of the regions, by code. Empty if only the GIS is there."""
        return self._regions.outlines()

    def check_gis(self) -> str | None:
        """What is wrong with the GIS. None if it works or is not configured."""
        return self._regions.check_gis()

    def close(self) -> None:
        self._dloc.close()
        self._regions.close()
        if self._epos:
            self._epos.close()
