"""Prints the demo, one line for each thing that happened."""

from datetime import UTC, datetime

from rich.console import Console
from rich.table import Table
from rich.text import Text

from gateway.sandbox.sources.places import TOWNS
from gateway.sandbox.traffic import Message, Party

_COLOURS: dict[Party, str] = {"phone": "cyan", "gateway": "magenta", "dispatch": "yellow"}
_ROUTE_WIDTH = 18
# Below this, the operation's name goes above its details and not beside them.
_WIDE = 110


class Timeline:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._started = datetime.now(UTC)
        self._scenes = 0

    def scene(self, title: str) -> None:
        self._scenes += 1
        self._console.print()
        self._console.rule(Text(f"{self._scenes}. {title}", "bold"), align="left", style="dim")

    def show(self, message: Message) -> None:
        row = Table.grid(padding=(0, 2), expand=True)
        row.add_column(width=6, justify="right", style="dim")
        row.add_column(width=_ROUTE_WIDTH, no_wrap=True, overflow="crop")
        name = Text(message.name, "dim" if message.sender == message.receiver else "bold")
        if self._console.width >= _WIDE:
            row.add_column(width=19)
            cells = [name, _details(message)]
        else:
            cells = [Text.assemble(name, "  ", _details(message))]
        row.add_column(ratio=1, overflow="fold")
        seconds = (message.at - self._started).total_seconds()
        row.add_row(f"{seconds:.1f} s", _route(message), *cells)
        self._console.print(row)


def _route(message: Message) -> Text:
    """The phone is always on the left and dispatch on the right."""
    if message.sender == message.receiver:
        return Text.assemble(" " * 6, ("●", _COLOURS["gateway"]))
    if "phone" in (message.sender, message.receiver):
        arrow = "→" if message.sender == "phone" else "←"
        return Text.assemble(("phone " + arrow, _COLOURS["phone"]))
    town = message.service or (TOWNS[message.region].name if message.region else "dispatch")
    arrow = "→" if message.sender == "gateway" else "←"
    return Text.assemble(" " * 6, (f"{arrow} {town}", _COLOURS["dispatch"]))


def _details(message: Message) -> Text:
    if message.problem:
        return Text(f"✗ {message.problem}", "red")
    lines = [Text(message.note, "dim" if message.text else "")] if message.note else []
    if message.text:
        lines.append(Text(f"„{message.text}“", _COLOURS[message.sender]))
    return Text("\n").join(lines)
