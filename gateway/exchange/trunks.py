"""Keeps which of the trunks work, by their probes and by the calls that they were given."""

import math
import time
from collections.abc import Sequence

from gateway.config.values import Address

PROBE_SECONDS = 2
# A proxy may answer probes while all behind it is down. So a failed call counts for this long.
_DISTRUST_SECONDS = 30
_UNTRIED = "it has not answered yet"


class Trunks:
    def __init__(self, trunks: Sequence[Address]) -> None:
        self._by_probe: dict[Address, str | None] = dict.fromkeys(trunks, _UNTRIED)
        self._by_call: dict[Address, tuple[float, str]] = {}
        self._probed_at = -math.inf

    def due_for_probe(self) -> list[Address]:
        if time.monotonic() - self._probed_at < PROBE_SECONDS:
            return []
        self._probed_at = time.monotonic()
        return list(self._by_probe)

    def note_probe(self, trunk: Address, error: str | None) -> None:
        self._by_probe[trunk] = error

    def note_call(self, trunk: Address, error: str | None) -> None:
        self._by_call.pop(trunk, None)
        if error:
            self._by_call[trunk] = time.monotonic(), error

    @property
    def best(self) -> Address | None:
        """Returns the first that works, or else the one that has failed a call longest ago."""
        there = [trunk for trunk, error in self._by_probe.items() if not error]
        working = (trunk for trunk in there if not self._error_of(trunk))
        return next(working, None) or min(there, key=self._by_call.__getitem__, default=None)

    @property
    def error(self) -> str | None:
        """Says why none works, if none does."""
        errors = {trunk: self._error_of(trunk) for trunk in self._by_probe}
        return "; ".join(f"{t}: {e}" for t, e in errors.items()) if all(errors.values()) else None

    def _error_of(self, trunk: Address) -> str | None:
        failed_at, error = self._by_call.get(trunk, (-math.inf, None))
        is_distrusted = time.monotonic() - failed_at < _DISTRUST_SECONDS
        return self._by_probe[trunk] or (error if is_distrusted else None)
