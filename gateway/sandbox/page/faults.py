"""The faults that can be switched on in a sandbox."""

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from flask import abort

from gateway.config.values import OPERATORS, SERVICES
from gateway.sandbox.actors import Actors
from gateway.sandbox.dispatch.system import FailureMode
from gateway.sandbox.sources.base import Fault, SimulatedSource
from gateway.sandbox.world import World, service_of_path


@dataclass
class Switch:
    label: str
    # What each position does. The first is the one without a fault.
    positions: Mapping[str, Callable[[], None]]

    def __post_init__(self) -> None:
        self.position = next(iter(self.positions))
        self._lock = threading.Lock()

    def turn(self, position: str) -> None:
        with self._lock:
            self.positions[position]()
            self.position = position


class Faults:
    """The switches of one sandbox, which its page and its HTTP interface share."""

    def __init__(self, actors: Actors) -> None:
        self._actors = actors
        self._all = _switches(actors.world)

    @property
    def switches(self) -> dict[str, Switch]:
        """While SMS ring at the desk, there is no dispatch system that could fail."""
        hidden = "dispatch" if self._actors.is_at_desk else None
        return {name: each for name, each in self._all.items() if name != hidden}

    def turn(self, name: str, position: str) -> None:
        if not (switch := self.switches.get(name)):
            abort(400, f"there is no such fault; there are: {', '.join(self.switches)}")
        if position not in switch.positions:
            abort(400, f"there is no such fault; {name} has: {', '.join(switch.positions)}")
        switch.turn(position)


def _switches(world: World) -> dict[str, Switch]:
    dispatch, link, receipts = (partial(each, world) for each in (_dispatch, _link, _receipts))
    of_exchange = {}
    if exchange := world.exchange:
        order = exchange.order
        positions: dict[str, Callable[[], None]] = {
            "works": partial(order, "work"),
            "the agent hangs up": partial(order, "hang up"),
            "answers 503": partial(order, "down"),
        }
        of_exchange["exchange"] = Switch("Exchange", positions)
    return of_exchange | {
        "dispatch": Switch(
            "Dispatch",
            {
                "works": partial(dispatch, None),
                "primary URL down": partial(dispatch, "http_error", "/primary"),
                "both URLs down": partial(dispatch, "http_error"),
                "refuses": partial(dispatch, "refuse"),
                "SOAP fault": partial(dispatch, "soap_fault"),
            },
        ),
        "service": Switch(
            "Responding service",
            {"works": partial(_service, world, None)}
            | {f"{name} down": partial(_service, world, name) for name in SERVICES},
        ),
        "link": Switch(
            "Operator link",
            {"works": partial(link, None)} | {f"{n} down": partial(link, n) for n in OPERATORS},
        ),
        "dloc": Switch("DLOC", _source_positions(world.dloc.values())),
        "epos": Switch("EPOS", _source_positions([world.epos])),
        "receipts": Switch(
            "Receipts",
            {
                "delivered": partial(receipts, "DELIVRD"),
                "undelivered": partial(receipts, "UNDELIV"),
                "never come": partial(receipts, None),
            },
        ),
    }


def _dispatch(world: World, mode: FailureMode | None, path_end: str = "") -> None:
    for system in world.dispatch_systems:
        system.recover()
        if mode:
            system.fail(mode, when=lambda call: call.path.endswith(path_end))


def _service(world: World, down: str | None) -> None:
    if world.services:
        world.services.recover()
        world.services.fail("http_error", when=lambda call: service_of_path(call.path) == down)


def _link(world: World, down: str | None) -> None:
    for name, operator in world.operators.items():
        operator.refuse_binds = name == down
        if operator.refuse_binds:
            operator.cut()


def _receipts(world: World, state: str | None) -> None:
    for operator in world.operators.values():
        operator.receipt_state = state


def _source_positions(sources: Iterable[SimulatedSource]) -> dict[str, Callable[[], None]]:
    usual_delays = {source: source.delay for source in sources}

    def behave(fault: Fault | None = None, delay: float | None = None) -> None:
        for source, usual in usual_delays.items():
            source.fault, source.delay = fault, delay or usual
            source.release()

    return {
        "works": behave,
        "takes 6 s": partial(behave, delay=6),
        "fails": partial(behave, "http_error"),
        "never answers": partial(behave, "stall"),
    }
