"""The location types, which both directions share."""

from gateway.contracts.model import (
    BOOLEAN,
    DOUBLE,
    INT,
    LONG,
    STRING,
    TIME,
    Record,
    added_in,
    optional,
    repeated,
    required,
)
from gateway.geo.regions import REGIONS

REGION_CODES = "Regions (kodKraj) are known by their RÚIAN codes:\n" + "\n".join(
    f"{code:>3}  {REGIONS[code].name}" for code in sorted(REGIONS)
)

_REGION = (
    optional("kodKraj", INT, "RÚIAN code of the region of this position. Absent if it has none."),
    optional("nazevKraj", STRING, "Name of that region."),
)
_SOURCE_ERROR = optional("ErrrorDescription", STRING, "Why the source gave no data.")

COORD = Record(
    "Coord",
    "A point in WGS 84, in degrees, minutes and whole seconds.",
    required("x", STRING, 'The latitude, such as "49 50 14N". Note that x is not the longitude.'),
    required("y", STRING, 'The longitude, such as "018 16 42E".'),
)
LINEAR_RING = Record(
    "LinearRing",
    "The outline of an area.",
    repeated("coord", COORD, "The corners, in order along the outline."),
)

_SHAPE = (
    required("casPrijetiDloc", TIME, "When the gateway got the operator's answer."),
    required("IdDlocData", STRING, "Identifies the operator's answer that held this shape."),
    *_REGION,
    optional("method", STRING, "How the operator located the phone. Free text, usually CURRENT."),
)
_FIX_TIME = added_in(
    2, optional("casPolohy", TIME, "When the network took the position, if the operator says so.")
)
POLYGON = Record(
    "Polygon",
    "An area within an outline. Its region is taken at the centre of its bounding box.",
    *_SHAPE,
    required("outerBoundaryIs", STRING, "Always the text www.epsg.org#4326."),
    required("LinearRing", LINEAR_RING, "The outline."),
    *_FIX_TIME,
)
CIRCULAR_AREA = Record(
    "CircularArea",
    "A circle. Its region is taken at its centre.",
    *_SHAPE,
    required("coord", COORD, "The centre."),
    required("radius", INT, "The radius in metres."),
    *_FIX_TIME,
)
CIRCULAR_ARC_AREA = Record(
    "CircularArcArea",
    "A sector of a ring around a mast. Its region is taken at the middle of the sector.",
    *_SHAPE,
    required("coord", COORD, "The mast. The phone is in the sector, not at this point."),
    required("inRadius", INT, "The inner radius in metres."),
    required("outRadius", INT, "The outer radius in metres."),
    required("startAngle", INT, "Where the sector begins: 0 to 359 degrees, clockwise from north."),
    required("stopAngle", INT, "The sweep from startAngle, not a bearing: 1 to 360 degrees."),
    *_FIX_TIME,
)
DLOC = Record(
    "Dloc",
    "The mobile network's location of a phone: one or more shapes, or an error.",
    optional("ErrrorCode", INT, "0 OK, 20 timed out, 21 failed, 22 no position, 7 not configured."),
    _SOURCE_ERROR,
    repeated("Polygon", POLYGON, "Areas given by an outline."),
    repeated("CircularArea", CIRCULAR_AREA, "Areas given as a circle."),
    repeated("CircularArcArea", CIRCULAR_ARC_AREA, "Areas given as a sector."),
)

_DISABILITY = Record(
    "EposDisability",
    "A disability of a registered person.",
    required("kod", STRING, "The register's code for the kind of disability."),
    required("nazev", STRING, "The name of that kind."),
    optional("poznamka", STRING, "A note on it."),
)
_ADDRESS = Record(
    "EposAddress",
    "An address of a registered person, in RÚIAN codes.",
    required("preferovana", BOOLEAN, "Whether this is the person's preferred address."),
    optional("kraj", LONG, "Code of the region."),
    optional("okres", LONG, "Code of the district."),
    optional("obec", LONG, "Code of the municipality."),
    optional("castObce", LONG, "Code of the part of the municipality."),
    optional("ulice", LONG, "Code of the street."),
    optional("adresa", LONG, "Code of the address point."),
    optional("upresneni", STRING, "Further directions, such as the floor."),
)
_PERSON = Record(
    "EposPerson",
    "A person in the register.",
    optional("titulPred", STRING, "Title before the name."),
    optional("jmeno", STRING, "Given name."),
    optional("prijmeni", STRING, "Surname."),
    optional("datumNarozeni", STRING, "Date of birth, as DD.MM.YYYY."),
    optional("titulZa", STRING, "Title after the name."),
    optional("poznamka", STRING, "A note on the person."),
    optional("casAktualizace", STRING, "Last change of the entry, as DD.MM.YYYY HH:MM:SS in UTC."),
    repeated("telefon", STRING, "The person's phone numbers."),
    repeated("postizeni", _DISABILITY, "The person's disabilities."),
    repeated("adresa", _ADDRESS, "The person's addresses."),
)
_EPOS_ANSWER = Record(
    "EposAnswer",
    "One answer of the register.",
    required("IdEposData", STRING, "Identifies this answer."),
    repeated("osoba", _PERSON, "Everyone registered with the phone number."),
)
EPOS = Record(
    "Epos",
    "What the register of people with disabilities holds on a phone number, or an error.",
    optional("ErrrorCode", INT, "0 OK, 30 timed out, 31 failed, 7 not configured."),
    _SOURCE_ERROR,
    optional("Response", _EPOS_ANSWER, "The register's answer."),
)

AML = Record(
    "Aml",
    "A position that the handset itself sent (Advanced Mobile Location).",
    required("casPrijeti", TIME, "When the gateway got the message."),
    optional("casPolohy", TIME, "When the handset took the position, by its own clock."),
    optional("lat", DOUBLE, "WGS 84 latitude in degrees. Absent if the handset had no position."),
    optional("lon", DOUBLE, "WGS 84 longitude in degrees. Present together with lat."),
    optional("radius", DOUBLE, "The accuracy in metres."),
    optional("confidence", INT, "How likely the phone is within the radius, in per cent."),
    optional("method", STRING, "G satellite, W Wi-Fi, C cell, F fused, U unknown, N none."),
    *_REGION,
    required("raw", STRING, "The AML message as the handset wrote it."),
    *added_in(
        2,
        optional("altitude", DOUBLE, "Metres above the WGS 84 ellipsoid, not above the sea."),
        optional("verticalAccuracy", DOUBLE, "The accuracy of the altitude in metres."),
        optional("floor", STRING, "The floor as the building names it. Free text."),
        optional("language", STRING, "The handset's BCP 47 tags with commas, the preferred first."),
    ),
)
