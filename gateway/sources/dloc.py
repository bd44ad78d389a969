"""Asks an operator's DLOC where its network sees a phone."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal
from uuid import UUID

import structlog

from gateway.common.errors import ErrorCode, Refusal
from gateway.common.resources import XSD_DIR
from gateway.config import Config
from gateway.config.values import OperatorName
from gateway.geo.shapes import Shape, bounds_of, reach_of
from gateway.http_client import HttpClient, HttpError, HttpTimeout
from gateway.sources import mlp
from gateway.sources.finding import Finding, WireDict, present, region_fields, wire_time
from gateway.sources.region_finder import RegionFinder
from gateway.sources.xml_replies import MAX_REPLY_BYTES, BadReply, Element, Schema, root_of

Trigger = Literal["SMS", "TiV"]

MAX_SHAPES = 200
MAX_METHOD = 200

# MLP's results that are about the phone, and not about the service or our request.
_NO_POSITION = frozenset({4, 5, 6, *range(201, 208)})


@dataclass(frozen=True)
class _Answer:
    shapes: list[Shape]
    method: str
    taken_at: datetime | None
    schema_valid: bool


class DlocClient:
    """Thread-safe. Each operator has its own connections."""

    def __init__(self, config: Config, regions: RegionFinder) -> None:
        self._requester = config.agency_name
        self._point_radius = config.location.point_radius
        self._max_age = config.location.max_age
        self._schema = Schema(config.location.dloc_schema or XSD_DIR / "dloc_2.0.xsd")
        self._regions = regions
        self._operators = {
            name: (each.dloc_url, HttpClient.of(each.dloc_access, max_reply_bytes=MAX_REPLY_BYTES))
            for name, each in config.operators.items()
            if each.dloc_url
        }

    def locate(
        self,
        operator: OperatorName,
        phone: str,
        *,
        timestamp: datetime,
        trigger: Trigger,
        timeout: float,
        finding_id: UUID,
    ) -> Finding:
        """Raises Refusal, whose description is safe to record."""
        if operator not in self._operators:
            raise Refusal(ErrorCode.NOT_CONFIGURED, f"No DLOC is configured for {operator}")
        url, http = self._operators[operator]
        query = {
            "msisdn": phone.removeprefix("+"),
            "timestamp": timestamp.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S"),
            "source": trigger,
            "requester": self._requester,
        }
        try:
            root = root_of(http.request("GET", url, params=query, timeout=timeout))
            answer = self._read(root, operator, query["msisdn"])
        except HttpTimeout as error:
            raise Refusal(ErrorCode.DLOC_TIMED_OUT, f"DLOC of {operator} {error}") from None
        except HttpError as error:
            raise Refusal(ErrorCode.DLOC_FAILED, f"DLOC of {operator} failed: {error}") from None
        return self._finding(answer, finding_id)

    def close(self) -> None:
        for _, http in self._operators.values():
            http.close()

    def _read(self, root: Element, operator: OperatorName, msisdn: str) -> _Answer:
        if not (schema_valid := self._schema.accepts(root)):
            structlog.get_logger().warning("dloc_reply_breaks_schema", operator=operator)
        _check_number(root, msisdn)
        if elements := list(mlp.shape_elements(root)):
            method = (root.findtext(".//{*}method") or "").strip()[:MAX_METHOD]
            shapes = self._readable(elements, operator)
            return _Answer(shapes, method, mlp.fix_time(root), schema_valid)
        code = _result_code(root)
        result = "" if code is None else f" (result {code})"
        if code not in _NO_POSITION and next(root.iter("{*}poserr"), None) is None:
            raise BadReply(f"the reply holds neither a shape nor poserr{result}")
        raise Refusal(ErrorCode.DLOC_NO_POSITION, f"DLOC of {operator} has no position{result}")

    def _readable(self, elements: list[Element], operator: OperatorName) -> list[Shape]:
        if len(elements) > MAX_SHAPES:
            raise BadReply(f"the reply holds more than {MAX_SHAPES} shapes")
        shapes, causes = [], []
        for element in elements:
            try:
                shapes.append(mlp.read_shape(element, self._point_radius))
            except ValueError as error:
                causes.append(str(error))
        if not shapes:
            raise BadReply(f"no shape is readable: {causes[0]}")
        if causes:
            structlog.get_logger().warning(
                "dloc_shapes_unreadable", operator=operator, count=len(causes), cause=causes[0]
            )
        return shapes

    def _finding(self, answer: _Answer, finding_id: UUID) -> Finding:
        now, method, details = datetime.now(UTC), answer.method, {}
        if answer.taken_at:
            details = present(casPolohy=wire_time(answer.taken_at), method=method)
            if (now - answer.taken_at).total_seconds() > self._max_age:
                # Revision 1 has no other field in which to say that it is not current.
                method = f"{method} (poloha z {details['casPolohy']})".lstrip()
        common = present(casPrijetiDloc=wire_time(now), IdDlocData=str(finding_id), method=method)
        # The smallest first: it decides the routing, and a slow GIS may not get to the others.
        by_size = sorted(answer.shapes, key=lambda shape: shape.area)
        regions = self._regions.regions_at(shape.centre for shape in by_size)
        region = next(filter(None, regions.values()), None)
        content: WireDict = {}
        for shape in answer.shapes:
            fields = common | region_fields(regions[shape.centre]) | shape.wire_fields()
            content.setdefault(shape.wire_name, []).append(fields)
        outlines = [shape.outline() for shape in answer.shapes]
        return Finding(
            content,
            region,
            inside_one_region=region is not None and self._regions.holds(region, outlines),
            bounds=bounds_of(point for shape in answer.shapes for point in reach_of(shape)),
            schema_valid=answer.schema_valid,
            details=details,
        )


def _check_number(root: Element, msisdn: str) -> None:
    """A cache or a mix-up at the operator must not send help to someone else's position."""
    spellings = (msisdn, msisdn.removeprefix("420"))
    for element in root.iter("{*}msisdn", "{*}msid"):
        if element.get("type", "MSISDN").upper() == "MSISDN":
            named = re.sub("[^0-9]", "", element.text or "").lstrip("0")
            if named and named not in spellings:
                raise BadReply("the reply is about another phone number")


def _result_code(root: Element) -> int | None:
    codes = (result.get("resid", "").strip() for result in root.iter("{*}result"))
    return next((int(code) for code in codes if re.fullmatch("[0-9]{1,4}", code)), None)
