"""Keeps a process up to date with the settings that were made on screen.

No thread watches for them. A step that finds them old reads them along with its lock, so no step
runs on older ones, and none makes a round trip for them.
"""

import json
import math
import threading
import time
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from gateway.common.language import speaking
from gateway.config import Config
from gateway.config.overlaying import as_far_as_they_fit
from gateway.store.reads import Prefetch
from gateway.store.tables import SettingChange, TrainingNumber
from gateway.store.transaction import Transaction

FRESH_SECONDS = 2

# This picks the newest change of each key.
NEWEST = "id = ANY(ARRAY(SELECT max(id) FROM setting_change GROUP BY setting))"

_SETTINGS = Prefetch(SettingChange, f"{NEWEST} AND value IS NOT NULL", keys=("all",))
_TRAINING = Prefetch(TrainingNumber, "lapses_at > clock()", keys=("all",))


class Overlay:
    """It is thread-safe."""

    def __init__(self, file: Config) -> None:
        self.file = self.config = file
        self.values: Mapping[str, Any] = {}
        self.clashes: Mapping[str, str] = {}  # These do not fit the file, and do not hold.
        self.training: Mapping[str, datetime] = {}  # This says when each training number lapses.
        self._asked_at = self._changed_at = -math.inf
        self._lock = threading.Lock()

    def reads(self) -> list[Prefetch[Any]]:
        """Returns what a step that begins now has to read, which is mostly nothing."""
        is_fresh = self._asked_at > max(self._changed_at, time.monotonic() - FRESH_SECONDS)
        return [] if is_fresh else [_SETTINGS, _TRAINING]

    def take_up(self, tx: Transaction, asked_at: float) -> None:
        """Takes what a step has read that began at this time, unless a later one was quicker."""
        values = {each.setting: json.loads(each.value or "") for each in tx.known(_SETTINGS)}
        with self._lock:
            if asked_at > self._asked_at:
                if values != self.values:
                    self._lay(self.file, values)
                self.training = {each.phone: each.lapses_at for each in tx.known(_TRAINING)}
                self._asked_at = asked_at

    def expire(self) -> None:
        """Has the next step read them, since this process has just changed one."""
        self._changed_at = time.monotonic()

    def use_file(self, file: Config) -> None:
        with self._lock:
            self._lay(file, self.values)

    def _lay(self, file: Config, values: Mapping[str, Any]) -> None:
        with speaking("en"):
            self.config, self.clashes = as_far_as_they_fit(file, values)
        self.file, self.values = file, values
