"""Reads the tables of the register. A reading has its own step, so that it can fail by itself."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from gateway.centre.step import Deployment, Step
from gateway.geo.positions import Bounds, Position
from gateway.store.tables import AddressSet, Area, AreaKind, Block, House, OwnPoint
from gateway.store.transaction import Condition, Transaction, among

# A degree of longitude is this much shorter than one of latitude, in the middle of the country.
SQUEEZE = 0.6455
# The indexes are on this expression, in which equal distances are about equal on the ground.
SPOT = f"point(lon * {SQUEEZE}, lat)"
BLOCK_BOX = "box(point(west, south), point(east, north))"

# Our connections turn bitmap scans off, but the indexes of keys have no other kind.
_BE_QUICK = sa.text("""
    SELECT set_config('statement_timeout', '2s', true), set_config('enable_bitmapscan', 'on', true)
""")
_IS_LOADED = sa.text("SELECT EXISTS (SELECT FROM address_set) OR EXISTS (SELECT FROM own_point)")
_LARGEST_CODE = 2**31 - 1


class NoAddresses(Exception):
    """Neither the register nor any own point has been loaded."""


@contextmanager
def reading(deployment: Deployment) -> Iterator[Step]:
    """Raises NoAddresses or DatabaseUnavailable."""
    with deployment.step(durable=False) as step:
        step.execute(_BE_QUICK)
        if not step.execute(_IS_LOADED).scalar_one():
            raise NoAddresses
        yield step


def is_in_reach(point: Position) -> bool:
    """Says that the point lies in the country, or not far from it."""
    return 48 <= point.lat <= 51.6 and 11.5 <= point.lon <= 19.5


def loaded_set(tx: Transaction) -> AddressSet | None:
    return tx.first(AddressSet)


def blocks_by_id(tx: Transaction, ids: Iterable[int]) -> dict[int, Block]:
    return {each.id: each for each in tx.all(Block, among(Block.c.id, set(ids)))}


def with_blocks(tx: Transaction, houses: list[House]) -> list[tuple[House, Block]]:
    blocks = blocks_by_id(tx, (each.block_id for each in houses))
    return [(each, blocks[each.block_id]) for each in houses]


def houses_numbered(
    tx: Transaction, block_ids: Collection[int], numbers: Collection[int]
) -> list[House]:
    """Returns the houses of these blocks that have one of the numbers, of either kind."""
    c = House.c
    has_number = among(c.number, numbers) | among(c.orientation, numbers)
    return tx.all(House, among(c.block_id, block_ids), has_number) if numbers else []


def by_code(tx: Transaction, kind: AreaKind | None, code: int) -> Area | House | None:
    """Returns the area of this kind, or without a kind the house."""
    if not 0 <= code <= _LARGEST_CODE:
        return None
    return tx.find(Area, kind, code) if kind else tx.find(House, code)


def nearest_houses(tx: Transaction, point: Position, count: int) -> list[House]:
    return tx.all(House, House.c.is_placed, order_by=_by_distance(point), limit=count)


def nearest_own_points(tx: Transaction, point: Position, count: int) -> list[OwnPoint]:
    return tx.all(OwnPoint, order_by=_by_distance(point), limit=count)


def spot_within(bounds: Bounds) -> Condition:
    """Picks the houses, areas or own points that lie in the bounds."""
    west, south, east, north = bounds
    box = _box((west * SQUEEZE, south, east * SQUEEZE, north))
    return sa.literal_column(SPOT).bool_op("<@")(box)


def block_touches(bounds: Bounds) -> Condition:
    return sa.literal_column(BLOCK_BOX).bool_op("&&")(_box(bounds))


def _box(bounds: Bounds) -> sa.ColumnElement[object]:
    return sa.func.box(sa.func.point(*bounds[:2]), sa.func.point(*bounds[2:]))


def _by_distance(point: Position) -> sa.ColumnElement[object]:
    return sa.literal_column(SPOT).op("<->")(sa.func.point(point.lon * SQUEEZE, point.lat))
