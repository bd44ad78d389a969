"""Collects the figures of one benchmark and prints them side by side."""

import statistics
from collections import defaultdict

import click

from bench.traffic import Latency


class Table:
    """Has a column for each side, and the ratio of the first side to each of the others.

    A figure that was added in several rounds is shown as their median and their range.
    """

    def __init__(self, title: str) -> None:
        self._title = title
        self._sides: list[str] = []
        self._rows: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))

    def add(self, side: str, row: str, figure: float) -> None:
        if side not in self._sides:
            self._sides.append(side)
        self._rows[row][side].append(figure)

    def add_latency(self, side: str, row: str, latency: Latency) -> None:
        self.add(side, f"{row}, median ms", latency.median)
        self.add(side, f"{row}, p99 ms", latency.p99)

    def show(self) -> None:
        first, *others = self._sides
        lines = [[self._title, *self._sides, *(f"{first} / {side}" for side in others)]]
        for name, row in self._rows.items():
            figures = (_summary(row[side]) for side in self._sides)
            lines.append([name, *figures, *(_ratio(row[first], row[side]) for side in others)])
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for name, *cells in lines:
            click.echo("   ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
        click.echo()


def _summary(rounds: list[float]) -> str:
    if len(rounds) < 2:
        return "".join(map(_number, rounds))
    middle, least, most = map(_number, (statistics.median(rounds), min(rounds), max(rounds)))
    return f"{middle} ({least} to {most})"


def _ratio(ours: list[float], theirs: list[float]) -> str:
    if not (ours and theirs and statistics.median(theirs)):
        return ""
    return _number(statistics.median(ours) / statistics.median(theirs))


def _number(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
