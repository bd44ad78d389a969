"""What a node's main loop asks of its gunicorn, whether that is its child or its parent."""

from typing import Protocol

from gateway.config import Config

# Each half waits this long for the other to load a configuration.
LOAD_SECONDS = 120
# A node that is told to stop gives its other half this long.
EXIT_SECONDS = 30


class WebHalf(Protocol):
    def start(self, config: Config) -> None:
        """Has it serve this configuration. Raises SetupError, and then it goes on as before."""

    def has_died(self) -> bool: ...

    def begin_to_stop(self) -> None: ...

    def stop(self) -> None: ...
