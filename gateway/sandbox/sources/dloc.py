"""A simulated DLOC of a mobile operator."""

import ssl
from xml.sax.saxutils import escape

from gateway.geo.positions import Position, coord
from gateway.sandbox.http_server import Reply
from gateway.sandbox.sources.base import SimulatedSource
from gateway.sandbox.sources.places import Place

_ABSENT = '<poserr><result resid="5">ABSENT SUBSCRIBER</result></poserr>'


class SimulatedDloc(SimulatedSource):
    path = "/dloc/"

    def __init__(self, port: int = 0, *, ssl_context: ssl.SSLContext | None = None) -> None:
        super().__init__(port, ssl_context=ssl_context)
        self._answers: dict[str, str | bytes] = {}

    def place(
        self, phone: str, where: Place | str | bytes, *, radius: int = 850, method: str = "CURRENT"
    ) -> None:
        """A Place gives a circle. A string is the XML of the shapes, and bytes a whole reply."""
        if isinstance(where, Place):
            where = circle_xml(where, radius)
        if isinstance(where, str):
            where = f"<method>{escape(method)}</method>{where}"
        self._answers[phone.removeprefix("+")] = where

    def forget(self, phone: str) -> None:
        self._answers.pop(phone.removeprefix("+"), None)

    def answer(self, query: dict[str, str]) -> Reply:
        msisdn = query.get("msisdn", "")
        known = self._answers.get(msisdn, _ABSENT)
        if isinstance(known, bytes):
            return Reply(known, content_type="text/xml")
        return Reply(f"<dloc><msisdn>{escape(msisdn)}</msisdn>{known}</dloc>".encode())


def coord_xml(lat: float, lon: float) -> str:
    return "<coord><X>{x}</X><Y>{y}</Y></coord>".format_map(coord(Position(lon, lat)))


def circle_xml(centre: Place, radius: int) -> str:
    where = coord_xml(centre.lat, centre.lon)
    return f"<CircularArea>{where}<radius>{radius}</radius></CircularArea>"


def arc_xml(mast: Place, *, start: int, sweep: int, outer: int, inner: int = 0) -> str:
    return (
        f"<CircularArcArea>{coord_xml(mast.lat, mast.lon)}"
        f"<inRadius>{inner}</inRadius><outRadius>{outer}</outRadius>"
        f"<startAngle>{start}</startAngle><stopAngle>{sweep}</stopAngle></CircularArcArea>"
    )
