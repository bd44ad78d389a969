"""Says in a few words what a SOAP message holds."""

from collections.abc import Iterator, Mapping
from typing import Any

from gateway.geo.regions import REGIONS

Fields = Mapping[str, Any]

_PLAIN_PARAMETERS = ("code", "kind", "level")


def region_name(code: int | None) -> str:
    return REGIONS[code].name if code in REGIONS and code else "national dispatch"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def of_push(operation: str, item: Fields) -> str:
    match operation:
        case "ReceiveSms":
            return ", ".join(_of_sms(item))
        case "SendSmsStatus" if item["status"] == 1:
            return f"status 1: the operator took {counted(item['pocetFragmentu'], 'fragment')}"
        case "SendSmsStatus":
            return f"status {item['status']}: {item.get('error')}"
        case "ReceiveIncident":
            return ", ".join(filter(None, _of_incident(item)))
        case "ReceiveSessionState":
            return f"{item['state']} ({item['reason']})"
    return "; ".join(f"{source}: {words}" for source, words in locations(item))


def of_request(parameters: Fields, result: Fields) -> str:
    words = [f"{name} {parameters[name]}" for name in _PLAIN_PARAMETERS if parameters.get(name)]
    if "kodKraj" in parameters:
        words.append(f"to {region_name(parameters['kodKraj'])}")
    if ring := result.get("LinearRing"):
        words.append(f"an area of {counted(len({_point(c) for c in ring['coord']}), 'corner')}")
    if result.get("ErrrorCode") == 0:
        words.append("OK")
    return ", ".join(words)


def locations(item: Fields) -> Iterator[tuple[str, str]]:
    """Each source in a pushed item, with what it said."""
    for element, words in (("DLOC", _of_dloc), ("EPOS", _of_epos), ("Aml", _of_aml)):
        if content := item.get(element):
            yield element.upper(), content.get("ErrrorDescription") or words(content)


def _of_sms(sms: Fields) -> Iterator[str]:
    part = f"{sms['cisloFragmentu']} of {sms['pocetFragmentu']}"
    if sms["typ"] == "Dorucenka":
        yield f"receipt {part}: {sms.get('stavDoruceni')}"
        return
    if sms["typ"] == "Odchozi":
        yield f"an earlier reply: {sms.get('stavDoruceni')}"
    elif sms["pocetFragmentu"] > 1:
        joined = f"{sms['pocetFragmentu']} fragments"
        yield f"fragment {part}" if sms["cisloFragmentu"] else joined
    if missing := sms.get("chybejiciFragment"):
        yield f"no. {' and '.join(map(str, missing))} missing"
    if sms.get("verze", 1) > 1:
        yield f"version {sms['verze']}"
    if "zdrojKraje" in sms:
        yield f"region by {sms['zdrojKraje']}"
    if "blacklist" in sms:
        yield f"blacklist level {sms['blacklist']}"


def _of_incident(incident: Fields) -> Iterator[str | None]:
    yield f"{incident['publicId']} version {incident['verze']}"
    yield "CANCELLED" if incident.get("cancelled") else " and ".join(incident.get("service", ()))
    yield incident.get("type")
    yield incident.get("place", {}).get("label")
    yield from incident.get("note", ())


def _of_dloc(dloc: Fields) -> str:
    circles = dloc.get("CircularArea", ())
    others = [*dloc.get("CircularArcArea", ()), *dloc.get("Polygon", ())]
    words = [f"{_point(each['coord'])} ± {each['radius']} m{_in(each)}" for each in circles]
    return "; ".join(words + [f"an area{_in(each)}" for each in others])


def _of_epos(epos: Fields) -> str:
    return "; ".join(map(_of_person, epos.get("Response", {}).get("osoba", ()))) or "nobody"


def _of_person(person: Fields) -> str:
    name = " ".join(filter(None, (person.get("jmeno"), person.get("prijmeni"))))
    return ", ".join([name, *(each["nazev"] for each in person.get("postizeni", ()))])


def _of_aml(aml: Fields) -> str:
    if "lat" not in aml:
        return "the handset has no position"
    accuracy = f" ± {aml['radius']:g} m" if "radius" in aml else ""
    return f"{aml['lat']:.5f}, {aml['lon']:.5f}{accuracy}{_in(aml)}"


def _point(coord: Fields) -> str:
    return f"{coord['x']}, {coord['y']}"


def _in(position: Fields) -> str:
    return f", {position['nazevKraj']}" if "nazevKraj" in position else ""
