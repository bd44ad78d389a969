"""The targets for what people type and import. They keep the rules of `targets`."""

import functools
import json
import tempfile
from dataclasses import astuple
from pathlib import Path

from lxml import etree

from gateway.accounts.details import table_of
from gateway.addresses import finder, own_points, ruian, suggestions, words
from gateway.addresses.register import is_in_reach
from gateway.centre.actions import code_lists
from gateway.common.errors import SetupError, Unusable
from gateway.config import on_screen, parse_config
from gateway.config.overlaying import laid_over
from gateway.geo.positions import Position
from gateway.sms.text import xml_safe
from tests.support.ruian import HEADER

_INT4 = range(2**31)


def table(data):
    """Users, own points or incident types in CSV. What is read fits PostgreSQL and XML."""
    readers = (
        lambda: [astuple(details) for _, details in table_of(_config(), data[1:])],
        lambda: [(each.label, each.lat, each.lon) for each in own_points.own_points(data[1:])],
        lambda: [
            (each.code, each.type, each.subtype) for each in code_lists._incident_types(data[1:])
        ],
    )
    try:
        rows = readers[int.from_bytes(data[:1]) % 3]()
    except Unusable:
        return None
    for cell in (cell for row in rows for cell in row if isinstance(cell, str)):
        assert len(cell) <= 200
        etree.Element("cell").text = cell
    return rows


def register(data):
    """RÚIAN's zip, or the rows of one of its files. Codes fit their columns, and houses Czechia."""
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(data)
        try:
            if data.startswith(b"PK"):
                towns = ruian.AddressFiles(Path(file.name)).municipalities({})
                points = [point for town in towns for point in town.points]
            else:
                _, points = ruian._read_file("fuzz", f"{HEADER}\n".encode("cp1250") + data)
        except Unusable:
            return None
    for point in points:
        assert all(each in _INT4 for each in (point.code, point.number, point.orientation or 0))
        assert point.lat is None or is_in_reach(Position(point.lon, point.lat))
        assert "\0" not in point.names.street + point.names.part + point.letter
    return points


def address(data):
    """A query of the finder, or an SMS in which a house is sought."""
    text = data.decode(errors="replace")
    tokens = words.tokens_of(text)
    for token in tokens:
        assert (token.number or 0) in _INT4
        assert (token.second or 0) in _INT4
        assert words.keys_of(token.text) >= {token.text}
        assert 0 <= words.likeness(token.text, tokens[0].text, may_go_on=True) <= words.EXACT
    assert all(before for before, _ in suggestions._mentions(text))
    point = finder.coordinates_in(text)
    assert point is None or is_in_reach(point)
    return tokens


def setting(data):
    """A value that is typed on screen. One that holds is shown so that it reads back."""
    keys = list(on_screen.keys_of(_config()).values())[:60]
    key, text = (
        keys[int.from_bytes(data[:1]) % len(keys)],
        xml_safe(data[1:].decode(errors="replace")),
    )
    value = json.loads(json.dumps(on_screen.parsed(key, text), default=str))
    try:
        config = laid_over(_config(), {key.name: value})
    except SetupError:
        return None
    shown = on_screen.written(on_screen.value_of(config, key))
    again = laid_over(_config(), {key.name: on_screen.parsed(key, shown)})
    assert key.kind == "text" or on_screen.written(on_screen.value_of(again, key)) == shown
    return config


@functools.cache
def _config():
    account = {"smpp": {"host": "smsc.example", "system_id": "fuzz"}}
    settings = {
        "agency": "HZS",
        "database": {"embedded": "unused"},
        "dispatch": [{"urls": ["http://127.0.0.1:1/"]}],
        "operator": {"O2": account, "Vodafone": account},
    }
    return parse_config(settings, Path())


def number_of(key):
    """Returns the first byte by which `setting` chooses this key."""
    return bytes([list(on_screen.keys_of(_config())).index(key)])
