"""A Python client of a running sandbox, for the tests of a dispatch system."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import httpx
import zeep

from gateway.sandbox.actors import CLIENT_PASSWORD, client_name

__all__ = ["Phone", "Sandbox", "SandboxError"]

T = TypeVar("T")
Json = dict[str, Any]

_WAIT_SECONDS = 30


class SandboxError(Exception):
    """The sandbox has refused a request, or something has not happened in time."""


class Sandbox:
    """`url` is that of the sandbox's page."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._http = httpx.Client(base_url=url, timeout=_WAIT_SECONDS, trust_env=False)
        self._switched: set[str] = set()

    def is_ready(self) -> bool:
        with suppress(httpx.TransportError):
            return self._http.get("api/ready").is_success
        return False

    @cached_property
    def client(self) -> zeep.Client:
        """This calls the gateway as a national dispatch system."""
        return self.client_for(0)

    def client_for(self, region: int) -> zeep.Client:
        transport = zeep.Transport(timeout=_WAIT_SECONDS, operation_timeout=_WAIT_SECONDS)
        transport.session.auth = client_name(region), CLIENT_PASSWORD
        transport.session.trust_env = False
        return zeep.Client(self.ask("GET", "ready")["wsdl"], transport=transport)

    def phone(self, number: str | None = None, **where: Any) -> "Phone":
        """Returns a phone, placed as by `Phone.place`. Without a number it gets a random one."""
        number = number or f"+42060{secrets.randbelow(7_000_000) + 2_000_000}"
        return Phone(self, self.ask("PUT", f"phones/{number}", where)["phone"])

    def fault(self, name: str, position: str) -> None:
        self.ask("PUT", f"faults/{name}", {"position": position})
        self._switched.add(name)

    def recover(self) -> None:
        """Switches off the faults that this object has switched on, and nobody else's."""
        while self._switched:
            name = self._switched.pop()
            works, *_ = self.ask("GET", "faults")[name]["positions"]
            self.ask("PUT", f"faults/{name}", {"position": works})

    def wait_for(self, condition: Callable[[], T], timeout: float = _WAIT_SECONDS) -> T:
        """Asks until the condition gives something true, and returns that."""
        deadline = time.monotonic() + timeout
        while not (found := condition()):
            if time.monotonic() > deadline:
                raise SandboxError(f"the condition still gives {found!r} after {timeout} s")
            time.sleep(0.1)
        return found

    def ask(self, method: str, path: str, body: Json | None = None) -> Any:
        """Calls the route `/api/<path>`, and returns its JSON."""
        reply = self._http.request(method, f"api/{path}", json=body)
        if not reply.is_success:
            raise SandboxError(f"{method} {reply.url}: {reply.status_code} {reply.text.strip()}")
        return reply.json()

    def close(self) -> None:
        self._http.close()


@dataclass(frozen=True)
class Phone:
    sandbox: Sandbox
    number: str

    def place(self, **where: Any) -> None:
        """Sets `operator`, `region`, `lat`, `lon` and `registered` anew, all of them."""
        self.sandbox.phone(self.number, **where)

    def text(self, text: str, *, to: str | None = None, aml: bool = False) -> None:
        self.sandbox.ask("POST", f"phones/{self.number}/sms", {"text": text, "to": to, "aml": aml})

    def received(self) -> list[str]:
        """Returns the texts that have reached the phone, the oldest first."""
        screen = self.sandbox.ask("GET", f"phones/{self.number}/screen")
        return [each["text"] for each in screen if each["incoming"]]

    def pushes(self, operation: str | None = None) -> list[Json]:
        """Returns each attempt to give dispatch something about the phone, the oldest first."""
        attempts = self.sandbox.ask("GET", f"phones/{self.number}/pushes")
        return [each for each in attempts if operation in (None, each["operation"])]
