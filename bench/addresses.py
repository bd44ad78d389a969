"""Loads a RÚIAN zip, and measures the load, the finder and the suggestions on it.

    python -m bench.addresses 20260131_OB_ADR_csv.zip FOLDER_WITH_THE_LISTS

The queries are generated from the loaded addresses with a fixed seed. No person has typed them.
"""

import random
import resource
import statistics
import string
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import click
import sqlalchemy as sa
import tomli_w

from gateway.addresses import finder, register, suggestions, surroundings
from gateway.addresses.places import of_house
from gateway.centre.step import Deployment
from gateway.common.folding import folded
from gateway.config import load_config
from gateway.geo.fixes import Fix
from gateway.geo.positions import Position
from gateway.store.migrations import migrate
from gateway.store.tables import Block, House
from gateway.store.transaction import among

# A language model wrote these. Each holds a number, and none an address.
WITHOUT_AN_ADDRESS = Path(__file__).with_name("texts_without_an_address.txt")
CELL_METRES = 2000
PLACES_FOR_EACH_TEXT = 10

Query = Callable[[House, Block, random.Random], str]


def _number(house: House) -> str:
    """Returns the one number that people mostly give in a street."""
    if house.orientation is not None:
        return f"{house.orientation}{house.letter}"
    return f"č.ev. {house.number}" if house.is_ev else str(house.number)


def _as_written(house: House, block: Block, _dice: random.Random) -> str:
    return of_house(house, block).label


def _in_haste(house: House, block: Block, dice: random.Random) -> str:
    parts = [f"{block.street} {_number(house)}", block.town]
    return folded(" ".join(dice.sample(parts, 2)))


def _with_a_typo(house: House, block: Block, dice: random.Random) -> str:
    words = _in_haste(house, block, dice).split()
    if long := [at for at, word in enumerate(words) if word.isalpha() and len(word) > 4]:
        word = words[chosen := dice.choice(long)]
        at, letter = dice.randrange(len(word) - 1), dice.choice(string.ascii_lowercase)
        one, other = word[at : at + 2]
        wrong = dice.choice([other, letter + other, one + letter + other, other + one])
        words[chosen] = word[:at] + wrong + word[at + 2 :]
    return " ".join(words)


def _inflected(house: House, block: Block, _dice: random.Random) -> str:
    """Puts the names into the locative by a few rules, which are right for most of them."""
    endings = {
        "ice": "icích",
        "ec": "ci",
        "ek": "ku",
        "ka": "ce",
        "ha": "ze",
        "eň": "ni",
        "ň": "ni",
    }
    endings |= {"á": "é", "í": "í", "é": "ém", "ý": "ém", "e": "i", "a": "ě", "o": "ě", "y": "ech"}

    def locative(name: str) -> str:
        if " " in name:
            return name
        ending = next((each for each in endings if name.endswith(each)), "")
        return name.removesuffix(ending) + endings.get(ending, "ě")

    street = locative(block.street) if block.street.endswith(("á", "ova")) else block.street
    return folded(f"v {locative(block.town)} na {street} {_number(house)}")


def _in_a_village(house: House, block: Block, _dice: random.Random) -> str:
    return folded(f"{block.part} {_number(house)}")


def _without_a_town(house: House, block: Block, _dice: random.Random) -> str:
    return folded(f"{block.street or block.part} {_number(house)}")


# Each kind says whether its houses have a street, and whether the sender's cell is known.
KINDS: dict[str, tuple[Query, bool | None, bool]] = {
    "The address as it is written": (_as_written, None, False),
    "Street, number and town, in any order": (_in_haste, True, False),
    "The same with a typo": (_with_a_typo, True, False),
    "Inflected": (_inflected, True, False),
    "A village and a number": (_in_a_village, False, False),
    "No town, but the sender's cell": (_without_a_town, None, True),
}


@click.command()
@click.argument("zip_path", metavar="ZIP")
@click.argument("lists")
@click.option("--queries", default=400, help="Of each kind.")
@click.option("--seed", default=1)
@click.option("--misses", is_flag=True, help="Print each miss.")
@click.option("--keep", type=Path, help="Keep the database in this folder, and load it only once.")
def main(
    zip_path: str, lists: str, queries: int, seed: int, misses: bool, keep: Path | None
) -> None:
    with ExitStack() as stack:
        folder = keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="izs-bench-")))
        folder.mkdir(exist_ok=True)
        settings = {"agency": "ZZS", "database": {"embedded": "postgres"}}
        config = folder / "bench.toml"
        config.write_text(
            tomli_w.dumps(settings | {"dispatch": [{"urls": ["http://127.0.0.1:1"]}]})
        )
        deployment = stack.enter_context(Deployment.open(load_config(config)))
        migrate(deployment.database)
        with deployment.step() as step:
            is_loaded = register.loaded_set(step)
        if not is_loaded:
            _load(config, zip_path, lists)
        dice = random.Random(seed)
        sample = _sample(deployment, dice, queries * 3)
        for title, kind in KINDS.items():
            houses = [each for each in sample if kind[1] in (None, bool(each[1].street))][:queries]
            click.echo(f"{title}: {_search(deployment, houses, kind[0], kind[2], dice, misses)}")
        _suggest(deployment, sample[:queries], dice, misses)


def _load(config: Path, zip_path: str, lists: str) -> None:
    command = ["addresses", "load", f"--config={config}", f"--from={zip_path}", f"--lists={lists}"]
    started = time.monotonic()
    subprocess.run([sys.executable, "-m", "gateway", *command], check=True)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
    click.echo(f"The load: {time.monotonic() - started:.0f} s, and at most {megabytes:.0f} MB")


def _sample(deployment: Deployment, dice: random.Random, count: int) -> list[tuple[House, Block]]:
    with deployment.long_step() as step:
        ordered = sa.func.md5(sa.func.concat(House.c.code, dice.random()))
        codes = step.rows(sa.select(House.c.code).order_by(ordered).limit(count))
        houses = step.all(House, among(House.c.code, (c for (c,) in codes)), order_by=ordered)
        return register.with_blocks(step, houses)


def _cell_around(house: House, dice: random.Random) -> Fix:
    centre = Position(house.lon, house.lat).moved(dice.uniform(0, 360), dice.uniform(0, 1500))
    content = {"lat": centre.lat, "lon": centre.lon, "radius": CELL_METRES}
    return Fix("AML", content, None, datetime.now(UTC))


def _search(
    deployment: Deployment,
    houses: list[tuple[House, Block]],
    query: Query,
    has_cell: bool,
    dice: random.Random,
    shows_misses: bool,
) -> str:
    first, among_five, times = 0, 0, []
    for house, block in houses:
        text, cell = query(house, block, dice), _cell_around(house, dice)
        preference = finder.Preference(cell.centre if has_cell else None, CELL_METRES)
        started = time.monotonic()
        with register.reading(deployment) as tx:
            found = finder.find(tx, text, preference)
        times.append((time.monotonic() - started) * 1000)
        codes = [each.code for each in found]
        first, among_five = (
            first + (house.code in codes[:1]),
            among_five + (house.code in codes[:5]),
        )
        if shows_misses and house.code not in codes[:1]:
            instead = f"{found[0].label} ({found[0].district})" if found else "nothing"
            click.echo(f"  {text} | {of_house(house, block).label} ({block.district}) | {instead}")
    median, p99 = statistics.median(times), statistics.quantiles(times, n=100)[98]
    rates = f"first {first / len(houses):.1%}, among five {among_five / len(houses):.1%}"
    return f"{rates} of {len(houses)}; median {median:.0f} ms, p99 {p99:.0f} ms"


def _suggest(
    deployment: Deployment, houses: list[tuple[House, Block]], dice: random.Random, shows: bool
) -> None:
    right, wrong, times = 0, 0, []
    texts = WITHOUT_AN_ADDRESS.read_text("utf-8").splitlines()
    in_towns = [house for house, block in houses if block.street]
    with deployment.long_step() as tx:
        for house, block in houses:
            text = f"Pomoc, {_without_a_town(house, block, dice)}, nedycha"
            cell, started = _cell_around(house, dice), time.monotonic()
            found = suggestions.suggest(tx, [text], [cell])
            surroundings.in_words(tx, cell)
            times.append((time.monotonic() - started) * 1000)
            right += house.code in (each.code for each in found)
            if shows and house.code not in (each.code for each in found):
                click.echo(f"  {text} | {of_house(house, block).label}")
        for text in texts:
            for house in dice.sample(in_towns, PLACES_FOR_EACH_TEXT):
                if found := suggestions.suggest(tx, [text], [_cell_around(house, dice)]):
                    wrong += 1
                    click.echo(f"  {text} | {found[0].label}")
    click.echo(
        f"An SMS that names a house: suggested in {right / len(houses):.1%} of {len(houses)}"
    )
    click.echo(f"  That and the cell in words: median {statistics.median(times):.0f} ms")
    click.echo(
        f"{len(texts)} texts without an address, each from {PLACES_FOR_EACH_TEXT} towns: "
        f"{wrong} suggestions"
    )


if __name__ == "__main__":
    main()
