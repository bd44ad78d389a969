"""Asks the agencies' GIS, an ArcGIS REST layer, which region a point is in."""

import json
import time
from urllib.parse import urlsplit

import httpx

from gateway.config.sections import Access
from gateway.geo.positions import Position
from gateway.geo.region_names import regions_of
from gateway.http_client import HttpClient
from gateway.sources.xml_replies import MAX_REPLY_BYTES, BadReply

_HALVINGS = 4


class GisClient:
    """Thread-safe. Deadlines are on the monotonic clock, and every failure is an HttpError."""

    def __init__(self, layer_url: str, access: Access) -> None:
        self._url = query_url(layer_url)
        self._http = HttpClient.of(access, max_reply_bytes=MAX_REPLY_BYTES)

    def region_at(self, point: Position, deadline: float) -> int | None:
        return min(self._regions(point, deadline), default=None)

    def nearest_region(self, point: Position, within: float, deadline: float) -> int | None:
        """The GIS gives no distances, so where several regions are near, narrow the circle."""
        too_near, far_enough = 0.0, within
        regions = self._regions(point, deadline, within)
        for _ in range(_HALVINGS):
            if len(regions) < 2:
                break
            middle = (too_near + far_enough) / 2
            if nearer := self._regions(point, deadline, middle):
                regions, far_enough = nearer, middle
            else:
                too_near = middle
        return min(regions, default=None)

    def close(self) -> None:
        self._http.close()

    def _regions(self, point: Position, deadline: float, within: float = 0) -> set[int]:
        query = {
            "geometry": f"{point.lon:.6f},{point.lat:.6f}",
            "geometryType": "esriGeometryPoint",
            "inSR": "4326",
            "spatialRel": "esriSpatialRelIntersects",
            "outFields": "*",
            "returnGeometry": "false",
            "f": "json",
        }
        if within:
            query |= {"distance": f"{within:g}", "units": "esriSRUnit_Meter"}
        timeout = max(0, deadline - time.monotonic())
        features = _attributes(self._http.request("GET", self._url, params=query, timeout=timeout))
        regions = set(filter(None, regions_of(features)))
        if features and not regions:
            raise BadReply("no attribute holds the RÚIAN code, NUTS 3 code or name of a region")
        return regions


def query_url(layer_url: str) -> str:
    parts = urlsplit(layer_url)
    return parts._replace(path=f"{parts.path.rstrip('/').removesuffix('/query')}/query").geturl()


def _attributes(reply: httpx.Response) -> list[dict[str, object]]:
    if reply.status_code != httpx.codes.OK:
        raise BadReply(f"HTTP {reply.status_code}")
    try:
        document = json.loads(reply.content)
    except (ValueError, RecursionError):
        raise BadReply("the reply is not JSON, or is nested too deeply") from None
    match document:
        case {"error": {"code": int(code)}} if 0 <= code < 10_000:
            raise BadReply(f"the reply is error {code}")
        case {"error": _}:
            raise BadReply("the reply is an error")
        case {"features": [*features]}:
            found = (isinstance(each, dict) and each.get("attributes") for each in features)
            return [each if isinstance(each, dict) else {} for each in found]
    raise BadReply("the reply holds no list of features")
