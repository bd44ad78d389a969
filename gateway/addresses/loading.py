"""Fills copies of the register's tables and swaps them in, so that a bad file changes nothing."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from statistics import fmean
from typing import Any, NamedTuple

import psycopg

from gateway.addresses.places import Place
from gateway.addresses.register import BLOCK_BOX, SPOT, SQUEEZE
from gateway.addresses.words import is_telling, keys_of, words_of
from gateway.centre.step import Deployment
from gateway.common.errors import SetupError
from gateway.store.database import BoundedConnection, Database, availability
from gateway.store.record import Record
from gateway.store.tables import AddressSet, AddressWord, Area, AreaKind, Block, House, OwnPoint

# The register only grows. Prague, Brno and Ostrava together are 8 % of it.
_LEAST_SHARE = 0.95
_PATIENT_SECONDS = 1800
_SWAP_SECONDS = 30

_INDEXES: dict[type[Record], list[str]] = {
    AddressSet: [],
    Area: [f"USING gist ({SPOT})"],
    Block: [f"USING gist ({BLOCK_BOX})"],
    House: ["(block_id)", f"USING gist ({SPOT}) WHERE is_placed"],
    AddressWord: ["USING gin (keys)", "(word text_pattern_ops)"],
}


class Names(NamedTuple):
    """The houses of one block have these in common."""

    street_code: int | None
    street: str
    part_code: int
    part: str
    town: str


class AddressPoint(NamedTuple):
    code: int
    names: Names
    is_ev: bool
    number: int
    orientation: int | None
    letter: str
    lat: float | None
    lon: float | None


@dataclass(frozen=True)
class Municipality:
    code: int
    name: str
    district_code: int | None
    district: str
    region: int | None
    points: list[AddressPoint]


def load_register(
    database: Database,
    municipalities: Iterable[Municipality],
    *,
    dated: str,
    credit: str,
    force: bool = False,
) -> int:
    """Returns how many houses it has loaded. Raises SetupError or DatabaseUnavailable."""
    with _copies(database) as connection:
        filler = _Filler(connection)
        for each in municipalities:
            filler.add(each)
        filler.finish()
        [(before,)] = connection.execute("SELECT coalesce(max(houses), 0) FROM address_set")
        if not filler.houses:
            raise SetupError("it holds no address")
        if filler.houses < before * _LEAST_SHARE and not force:
            raise SetupError(
                f"it has {filler.houses:,} addresses, and {before:,} are loaded. "
                "If that is meant, add --force"
            )
        row = dated, credit, filler.houses
        connection.execute("INSERT INTO address_set_new VALUES (%s, %s, %s, clock())", row)
        _index(connection)
        _swap(connection)
    return filler.houses


def load_own_points(deployment: Deployment, points: Sequence[Place]) -> int:
    """Replaces the agency's own points, and returns how many it had before."""
    with deployment.long_step() as step:
        step.lock("own points")
        before = step.execute(OwnPoint.table.delete()).rowcount
        for each in points:
            words = words_of(each.label)
            keys = {key for word in words for key in keys_of(word)}
            keys |= {
                word[:end] for word in filter(is_telling, words) for end in range(2, len(word))
            }
            step.add(OwnPoint(name=each.label, lat=each.lat, lon=each.lon, keys=sorted(keys)))
    return before


class _Filler:
    """Writes one municipality at a time, so that memory holds only the words and the districts."""

    def __init__(self, connection: BoundedConnection) -> None:
        self.houses = 0
        self._connection = connection
        self._block_ids = count(1)
        self._words: defaultdict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        self._districts: dict[int, tuple[Any, ...]] = {}
        self._rows: defaultdict[type[Record], list[tuple[Any, ...]]] = defaultdict(list)

    def add(self, town: Municipality) -> None:
        if not (middle := _middle(town.points)):
            return
        blocks: defaultdict[Names, list[AddressPoint]] = defaultdict(list)
        areas: defaultdict[tuple[AreaKind, int], list[AddressPoint]] = defaultdict(list)
        for point in town.points:
            blocks[point.names].append(point)
        for names, points in blocks.items():
            self._add_block(town, names, points, _middle(points) or middle)
            areas["part", names.part_code] += points
            if names.street_code:
                areas["street", names.street_code] += points
        for (kind, code), points in areas.items():
            name = points[0].names.street if kind == "street" else points[0].names.part
            label = name if name == town.name else f"{name}, {town.name}"
            spot = _middle(points) or middle
            self._rows[Area].append((kind, code, name, label, town.district, *spot, len(points)))
        whole = town.district, *middle, len(town.points)
        self._rows[Area].append(("town", town.code, town.name, town.name, *whole))
        if code_of_district := town.district_code:
            # A district is shown at its largest town.
            row = "district", code_of_district, town.district, f"okres {town.district}", *whole
            known = self._districts.get(code_of_district, row)
            self._districts[code_of_district] = max(row, known, key=lambda each: each[-1])
        self.houses += len(town.points)
        if len(self._rows[House]) > 20_000:
            self._write()

    def finish(self) -> None:
        self._rows[Area] += self._districts.values()
        for word, (blocks, in_district) in self._words.items():
            self._rows[AddressWord].append((word, sorted(keys_of(word)), blocks, in_district))
        self._write()

    def _add_block(
        self,
        town: Municipality,
        names: Names,
        points: list[AddressPoint],
        middle: tuple[float, float],
    ) -> None:
        key, spots = next(self._block_ids), []
        for p in points:
            spots.append(spot := middle if p.lat is None or p.lon is None else (p.lat, p.lon))
            numbers = p.code, key, p.number, p.orientation
            self._rows[House].append((*numbers, *spot, p.is_ev, p.lat is not None, p.letter))
        lats, lons = zip(*spots, strict=True)
        box = min(lons), min(lats), max(lons), max(lats)
        where = town.code, names.town, town.district, town.region
        self._rows[Block].append((key, *names[:4], *where, len(points), *box))
        own = {*words_of(names.street), *words_of(names.part), *words_of(names.town)}
        for word in filter(is_telling, own):
            self._words[word][0].append(key)
        for word in filter(is_telling, set(words_of(town.district)) - own):
            self._words[word][1].append(key)

    def _write(self) -> None:
        for kind, rows in self._rows.items():
            statement = f"COPY {kind.table.name}_new ({kind.columns}) FROM STDIN"
            with self._connection.cursor().copy(statement) as copy:
                for row in rows:
                    copy.write_row(row)
        self._rows.clear()


def _middle(points: Sequence[AddressPoint]) -> tuple[float, float] | None:
    """Returns the house nearest to the mean, which itself may lie in a pond."""
    spots = [(each.lat, each.lon) for each in points if each.lat and each.lon]
    if not spots:
        return None
    lat, lon = (fmean(each) for each in zip(*spots, strict=True))
    return min(spots, key=lambda spot: (spot[0] - lat) ** 2 + ((spot[1] - lon) * SQUEEZE) ** 2)


@contextmanager
def _copies(database: Database) -> Iterator[BoundedConnection]:
    """Gives a connection on which each statement commits, since a long transaction harms queues."""
    drop = f"DROP TABLE IF EXISTS {', '.join(f'{kind.table.name}_new' for kind in _INDEXES)}"
    with availability(), database.connect(durable=False) as connection:
        connection.autocommit, connection.patience = True, _PATIENT_SECONDS
        # Under our usual name, the nodes would take a slow COPY for a frozen node, and end it.
        connection.execute("SET application_name = 'izs-addresses'")
        connection.execute(f"SET statement_timeout = '{_PATIENT_SECONDS}s'")
        lock = "SELECT pg_try_advisory_lock(hashtext(current_schema() || ' addresses'))"
        if connection.execute(lock).fetchone() != (True,):
            raise SetupError("another load of addresses is running")
        connection.execute(drop)
        try:
            for name in (kind.table.name for kind in _INDEXES):
                connection.execute(f"CREATE TABLE {name}_new (LIKE {name})")
            yield connection
        finally:
            # If the connection is lost, the next load drops them.
            with suppress(psycopg.Error):
                connection.execute(drop)


def _index(connection: BoundedConnection) -> None:
    for kind, indexes in _INDEXES.items():
        table = f"{kind.table.name}_new"
        try:
            connection.execute(f"ALTER TABLE {table} ADD PRIMARY KEY ({', '.join(kind.key)})")
        except psycopg.errors.UniqueViolation as error:
            raise SetupError(f"a code stands twice: {error.diag.message_detail}") from None
        for index in indexes:
            connection.execute(f"CREATE INDEX ON {table} {index}")
        connection.execute(f"ANALYZE {table}")


def _swap(connection: BoundedConnection) -> None:
    """Searches queue behind a swap that waits for its locks, so it waits only briefly each time."""
    deadline = time.monotonic() + _SWAP_SECONDS
    while time.monotonic() < deadline:
        with suppress(psycopg.errors.LockNotAvailable), connection.transaction():
            connection.execute("SET LOCAL lock_timeout = '300ms'")
            for name in (kind.table.name for kind in _INDEXES):
                connection.execute(f"DROP TABLE {name}")
                connection.execute(f"ALTER TABLE {name}_new RENAME TO {name}")
            return
        time.sleep(1)
    raise SetupError("the old addresses stay in use, perhaps by a backup; try again later")
