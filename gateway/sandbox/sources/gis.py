"""A simulated ArcGIS REST layer of the regions."""

import json
import ssl

from gateway.common.errors import SetupError
from gateway.geo.boundaries import Boundaries
from gateway.geo.embedded_boundaries import embedded_boundaries
from gateway.geo.positions import Position
from gateway.geo.regions import REGIONS
from gateway.sandbox.http_server import Reply
from gateway.sandbox.sources.base import SimulatedSource


class SimulatedGis(SimulatedSource):
    """Answers from `boundaries`, by default the embedded ones, or with `document` if it is set."""

    path = "/arcgis/rest/services/kraje/MapServer/0"
    nesting = b"[", b"]"

    def __init__(
        self,
        port: int = 0,
        *,
        ssl_context: ssl.SSLContext | None = None,
        boundaries: Boundaries | None = None,
    ) -> None:
        super().__init__(port, ssl_context=ssl_context)
        if (boundaries := boundaries or embedded_boundaries()) is None:
            raise SetupError("the simulated GIS needs boundaries: install the embedded extra")
        self._boundaries = boundaries
        self.document: object = None

    def serves(self, path: str) -> bool:
        return path == f"{self.path}/query"

    def answer(self, query: dict[str, str]) -> Reply:
        document = self._document(query) if self.document is None else self.document
        return Reply(json.dumps(document).encode(), content_type="application/json")

    def _document(self, query: dict[str, str]) -> object:
        try:
            lon, lat = map(float, query["geometry"].split(","))
            point, within = Position(lon, lat), float(query.get("distance", 0))
        except (KeyError, ValueError):
            return {"error": {"code": 400, "message": "Invalid or missing input parameters."}}
        near = self._boundaries.distances(point, within) if within else None
        codes = near or filter(None, [self._boundaries.region_at(point)])
        attributes = ({"KOD": code, "NAZEV": REGIONS[code].name} for code in codes)
        return {"features": [{"attributes": each} for each in attributes]}
