"""A queue with one agent, on sippy. It reads orders from stdin, and prints what it sees as JSON."""

import json
import os
import sys
import threading
from contextlib import suppress
from typing import Any

from sippy import CCEvents
from sippy.Core.EventDispatcher import ED2
from sippy.MsgBody import MsgBody
from sippy.SipHeader import SipHeader
from sippy.UA import UA

from gateway.config.values import Address
from gateway.exchange.sip import Transactions, in_loop


class Queue:
    """The agent's telephone answers by itself, and the other calls wait for it in order."""

    def __init__(self, listen: Address, agent: str) -> None:
        self._transactions = Transactions(listen, self._take)
        self._transactions.heard[listen] = [listen.host]
        self._identity = f"P-Asserted-Identity: <sip:{agent}@{listen.host}>"
        self._calls: dict[Any, str] = {}  # The first one has the agent.
        self._is_down = False

    def obey(self, order: str) -> None:
        self._is_down = order == "down"
        if order in ("down", "hang up"):
            for call in list(self._calls)[: None if self._is_down else 1][::-1]:
                call.disconnect()

    def _take(self, request: Any, transaction: Any) -> Any:
        if self._is_down or request.getMethod() != "INVITE":
            answer = (503, "Service Unavailable") if self._is_down else (200, "OK")
            return request.genResponse(*answer), None, None
        call = UA(self._transactions.settings, self._hear)
        self._calls[call] = str(request.getHFBody("x-sms-session"))
        return call.recvRequest(request, transaction)

    def _hear(self, event: Any, call: Any) -> None:
        if isinstance(event, CCEvents.CCEventTry):
            self._say(call, "INVITE", "from {} to {}".format(*event.getData()[1:3]))
            call.recvEvent(CCEvents.CCEventRing((182, "Queued", None)))
        elif isinstance(event, CCEvents.CCEventDisconnect) and call in self._calls:
            self._say(call, "BYE", "the call has ended, and the agent is free")
            del self._calls[call]
        first = next(iter(self._calls), None)
        if first and not first.isConnected() and not self._is_down:
            answer = CCEvents.CCEventConnect((200, "OK", MsgBody(self._transactions.no_audio)))
            answer.extra_headers = (SipHeader(self._identity),)
            first.recvEvent(answer)

    def _say(self, call: Any, name: str, note: str) -> None:
        _print(name=name, note=note, key=self._calls[call])


def _print(**fields: object) -> None:
    # sippy prints on stdout too, so ours is a pipe of its own.
    with suppress(OSError):
        os.write(int(sys.argv[4]), json.dumps(fields).encode() + b"\n")


def main(host: str, port: str, agent: str) -> None:
    queue = Queue(Address(host, int(port)), agent)

    def read_orders() -> None:
        for line in sys.stdin:
            in_loop(queue.obey, line.strip())
        in_loop(ED2.breakLoop)

    threading.Thread(target=read_orders, daemon=True).start()
    _print(name="ready")
    ED2.loop()


if __name__ == "__main__":
    main(*sys.argv[1:4])
