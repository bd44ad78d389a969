"""The exchange behind a SIP trunk, by sippy. Its loop is global, and needs the main thread."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import UUID, uuid4

import structlog
from sippy import CCEvents
from sippy.Core.EventDispatcher import ED2
from sippy.MsgBody import MsgBody
from sippy.SipCallId import SipCallId
from sippy.SipConf import SipConf
from sippy.SipGenericHF import SipGenericHF
from sippy.SipHeader import SipHeader
from sippy.SipRequest import SipRequest
from sippy.SipTransactionManager import SipTransactionManager
from sippy.SipURL import SipURL
from sippy.Time.Timeout import Timeout
from sippy.UA import UA

from gateway.config.values import Address
from gateway.exchange.interface import Call, CallEvent, EventKind, OnEvent, TrunkEvent
from gateway.http_client.resolver import addresses_of

log = structlog.get_logger()

# sippy would repeat a request for 32 s before it gives up.
ANSWER_SECONDS = 3
_SILENT = "it does not answer"
_BUSY = (480, 486, 487, 600, 603)
# The port is that of the discard service, since no audio flows.
_NO_AUDIO = (
    "v=0\r\no=- 1 1 IN {address}\r\ns=-\r\nc=IN {address}\r\nt=0 0\r\nm=audio 9 RTP/AVP 8 0\r\n"
    "a=rtpmap:8 PCMA/8000\r\na=rtpmap:0 PCMU/8000\r\na=inactive\r\n"
)


class SipExchange:
    """Raises OSError if it cannot listen. Port 0 is any."""

    def __init__(self, listen: Address, on_event: OnEvent) -> None:
        self._on_event = on_event
        self._calls: dict[UUID, _Dialog] = {}
        self.transactions = Transactions(listen, _answer_stranger)

    def run(self) -> None:
        ED2.loop()

    def stop(self) -> None:
        """Ends `run` once what was asked for has left."""
        in_loop(Timeout, ED2.breakLoop, 0.1)

    def place(self, call: Call) -> None:
        in_loop(self._place, call)

    def end(self, call_id: UUID) -> None:
        in_loop(self._end, call_id)

    def end_foreign(self, trunk: Address, ending: str) -> None:
        in_loop(self._end_foreign, trunk, ending)

    def probe(self, trunk: Address) -> None:
        threading.Thread(target=self._look_up, args=[trunk], name="trunk", daemon=True).start()

    def _look_up(self, trunk: Address) -> None:
        try:
            self.transactions.heard[trunk] = addresses_of(trunk.host, ANSWER_SECONDS)
        except (OSError, UnicodeError):
            self._on_event(TrunkEvent(trunk, "the host name could not be resolved"))
        else:
            in_loop(self._ask_options, trunk)

    def _ask_options(self, trunk: Address) -> None:
        """Any final answer but 503 shows that somebody is there."""
        silence = Timeout(self._on_event, ANSWER_SECONDS, 1, TrunkEvent(trunk, _SILENT))

        def hear(response: Any) -> None:
            code, _ = response.getSCode()
            if code >= 200 and silence.cb_func:
                silence.cancel()
                self._on_event(TrunkEvent(trunk, f"it answers {code}" if code == 503 else None))

        sender = SipHeader(name="from", bodys=f"<sip:izs@{SipConf.my_address}>;tag={uuid4().hex}")
        host, port = _next_hop(trunk)
        request = SipRequest(
            method="OPTIONS",
            ruri=SipURL(host=host, port=port),
            fr0m=sender.getBody(),
            cseq=1,
            callid=SipCallId(str(uuid4())),
        )
        self.transactions.newTransaction(request, hear)

    def _place(self, call: Call) -> None:
        self._calls[call.id] = _Dialog(self.transactions, call, self._tell)
        self._calls[call.id].begin()

    def _end(self, call_id: UUID) -> None:
        if dialog := self._calls.pop(call_id, None):
            dialog.recvEvent(CCEvents.CCEventDisconnect())

    def _end_foreign(self, trunk: Address, ending: str) -> None:
        request = SipRequest(ending)
        request.setTarget((_next_hop(trunk), "udp"))
        # A CANCEL is known by the Via of its INVITE, so its answer goes to the dead node.
        if request.getMethod() == "BYE":
            request.replaceHeader(request.getHF("via"), SipHeader(name="via"))
            request.getHFBody("via").genBranch()
        self.transactions.newTransaction(request)

    def _tell(self, event: CallEvent) -> None:
        if event.call_id in self._calls:
            self._on_event(event)
            if event.kind in ("hung_up", "busy", "failed"):
                self._end(event.call_id)


class Transactions(SipTransactionManager):  # type: ignore[misc]
    """Listens at one address, and hears only the addresses in `heard`."""

    def __init__(self, listen: Address, on_request: Callable[[Any, Any], Any]) -> None:
        self.heard: dict[Address, Sequence[str]] = {}
        host, port = _next_hop(listen)
        # Otherwise sippy binds every address, and looks up the machine's name.
        SipConf.my_address, SipConf.my_uaname = host, "izs-gateway"
        SipConf.autoconvert_tel_url = True
        self.settings = {"_sip_address": host, "_sip_port": port, "_sip_logger": _NoLog()}
        super().__init__(self.settings, on_request)
        self.settings["_sip_tm"] = self
        family = "IP6" if ":" in listen.host else "IP4"
        self.no_audio = _NO_AUDIO.format(address=f"{family} {listen.host}")

    def handleIncoming(self, data: bytes, source: Any, *rest: Any) -> None:
        if any(source.address[0].strip("[]") in each for each in list(self.heard.values())):
            try:
                # sippy counts a body in characters, and drops a message that is not UTF-8.
                super().handleIncoming(data.decode("latin-1"), source, *rest)
            except Exception as error:
                log.warning("sip_packet_unreadable", error=type(error).__name__)


class _Dialog(UA):  # type: ignore[misc]
    """One call. All its requests go by its trunk, wherever the peer's Contact points."""

    def __init__(
        self, transactions: Transactions, call: Call, tell: Callable[[CallEvent], None]
    ) -> None:
        super().__init__(transactions.settings, self._hear, nh_address=_next_hop(call.trunk))
        self._call = call
        self._no_audio = transactions.no_audio
        self._on_event = tell

    def begin(self) -> None:
        call, key = self._call, str(self._call.key)
        who = SipCallId(str(call.id)), call.extension, call.number
        event = CCEvents.CCEventTry((*who, MsgBody(self._no_audio), None, "SMS"))
        event.extra_headers = (
            _header("X-Sms-Session", key),
            _header("User-to-User", f"04{key.encode().hex()};encoding=hex"),
        )
        self.recvEvent(event)
        self._tell("ending", self._as_text(self.tr.cancel))
        self._silence = Timeout(self._tell, ANSWER_SECONDS, 1, "failed", _SILENT)

    def genRequest(self, *arguments: Any, **keywords: Any) -> Any:
        self.rAddr = _next_hop(self._call.trunk), "udp"
        return super().genRequest(*arguments, **keywords)

    def recvResponse(self, response: Any, transaction: Any) -> None:
        self._silence.cancel()
        if response.getSCode()[0] < 300:
            self._note_identity(response)
        super().recvResponse(response, transaction)

    def recvRequest(self, request: Any, transaction: Any) -> Any:
        """sippy leaves other methods unanswered, and takes a REFER for a hang-up."""
        method = request.getMethod()
        if method not in ("INVITE", "UPDATE", "BYE", "INFO", "OPTIONS"):
            return request.genResponse(501, "Not Implemented"), None, None
        if method in ("INVITE", "UPDATE"):
            self._note_identity(request)
        if method == "UPDATE":
            return request.genResponse(200, "OK", request.getBody() and self.lSDP), None, None
        return super().recvRequest(request, transaction)

    def _hear(self, event: Any, _: Any) -> None:
        match event:
            case CCEvents.CCEventRing():
                self._tell("trying" if event.getData()[0] == 100 else "queued")
            case CCEvents.CCEventConnect() if event.getData()[0] != "ACK":
                self._tell("ending", self._as_text(self.genRequest("BYE")))
                self._tell("answered")
            case CCEvents.CCEventUpdate():
                self.recvEvent(CCEvents.CCEventConnect((200, "OK", MsgBody(self._no_audio))))
            case CCEvents.CCEventFail() | CCEvents.CCEventRedirect():
                code = event.getData()[0]
                self._tell("busy" if code in _BUSY else "failed", f"it answers {code}")
            case CCEvents.CCEventDisconnect():
                self._tell("hung_up")

    def _tell(self, kind: EventKind, detail: str = "") -> None:
        self._on_event(CallEvent(self._call.id, kind, detail))

    def _note_identity(self, message: Any) -> None:
        # An identity that sippy cannot read must not cost the call.
        with suppress(Exception):
            self._tell("reached", message.getHFBody("p-asserted-identity").getUrl().username or "")

    def _as_text(self, request: Any) -> str:
        listen = self.global_config["_sip_address"], self.global_config["_sip_port"]
        return str(request.localStr((listen, "udp")))


class _NamedHeader(SipGenericHF):  # type: ignore[misc]
    """Keeps the letter case of its name, by which some exchanges look for it."""

    def __init__(self, name: str, value: str) -> None:
        super().__init__(value, name)
        self.getCanName = lambda *_: name


class _NoLog:
    """SIP messages name the dispatchers, so they stay out of the log."""

    def write(self, *_: object, **__: object) -> None:
        pass


def in_loop(action: Callable[..., object], *arguments: object) -> None:
    """Runs the action in sippy's thread."""
    ED2.callFromThread(_logging_faults, partial(action, *arguments))


def _logging_faults(action: Callable[[], object]) -> None:
    try:
        action()
    except Exception:
        log.exception("sip_action_failed")


def _answer_stranger(request: Any, _: Any) -> tuple[Any, None, None]:
    """Answers a request that belongs to no call of ours. The gateway takes no calls."""
    answers = {"OPTIONS": (200, "OK"), "BYE": (481, "Call Does Not Exist")}
    if request.getMethod() == "INVITE" and request.getHFBody("to").getTag():
        answers["INVITE"] = answers["BYE"]
    return request.genResponse(*answers.get(request.getMethod(), (403, "Forbidden"))), None, None


def _header(name: str, value: str) -> Any:
    return SipHeader(body=_NamedHeader(name, value))


def _next_hop(address: Address) -> tuple[str, int]:
    return f"[{address.host}]" if ":" in address.host else address.host, address.port
