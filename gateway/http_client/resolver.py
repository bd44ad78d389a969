"""Looks up a host name with a time-out, which the system's resolver lacks."""

import ipaddress
import socket
import threading
from concurrent.futures import Future
from contextlib import suppress

_lookups: dict[str, Future[list[str]]] = {}


def addresses_of(host: str, timeout: float) -> list[str]:
    """Returns the host's addresses. Raises TimeoutError, or the resolver's own error.

    The look-up runs in a thread. All who ask for one name share it, so threads cannot pile up.
    """
    with suppress(ValueError):
        return [str(ipaddress.ip_address(host))]
    mine: Future[list[str]] = Future()
    lookup = _lookups.setdefault(host, mine)
    if lookup is mine:
        try:
            threading.Thread(target=_look_up, args=(host, mine), name="dns", daemon=True).start()
        except RuntimeError:
            del _lookups[host]
            raise
    return lookup.result(timeout)


def _look_up(host: str, lookup: Future[list[str]]) -> None:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
        lookup.set_result([str(address[0]) for *_, address in found])
    except (OSError, UnicodeError) as error:
        lookup.set_exception(error)
    finally:
        del _lookups[host]
