"""The fields of an incident, which the gateway pushes and a dispatch system reports."""

from dataclasses import replace

from gateway.config.values import SERVICES
from gateway.contracts.model import (
    BOOLEAN,
    DOUBLE,
    INT,
    LONG,
    STRING,
    Record,
    optional,
    repeated,
    required,
)

_PLACE = Record(
    "IncidentPlace",
    "Where help is needed.",
    required("label", STRING, "The place in words, such as an address."),
    optional("lat", DOUBLE, "WGS 84 latitude, if the dispatcher has confirmed a point."),
    optional("lon", DOUBLE, "WGS 84 longitude."),
    optional("adresa", LONG, "RÚIAN code of the address point."),
    optional("kodKraj", INT, "RÚIAN code of the region in which the point lies."),
    optional("note", STRING, "What the dispatcher has added, such as the floor."),
)
_SERVICE = repeated(
    "service",
    STRING,
    "The services that go: HZS, ZZS or PCR. One that a later version leaves out is not needed "
    "any more.",
)

CONTENT = (
    required("whatHappened", STRING, 'What happened. From the gateway it begins with "SMS: ".'),
    optional("type", STRING, "The type, from the agency's list."),
    optional("subtype", STRING, "Its subtype."),
    optional("name", STRING, "The name of the person who reports it."),
    optional("place", _PLACE, "Absent while the dispatcher knows none."),
    replace(_SERVICE, values=SERVICES),
    repeated(
        "note",
        STRING,
        "Such as a registered disability, the phone's position while no place is confirmed, or "
        "what another person has reported of the same incident.",
    ),
    optional("cancelled", BOOLEAN, "True if nobody needs to go any more."),
)
