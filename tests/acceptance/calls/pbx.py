"""An exchange made of programs that we did not write: Kamailio, with sipp or baresip behind it."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from gateway.sandbox.exchange.process import free_udp_port
from gateway.sandbox.node_process import free_port
from tests.support.waiting import eventually

PEERS = Path(__file__).with_name("peers")
HOST = "127.0.0.1"


class Request(NamedTuple):
    method: str
    call: str
    caller: str
    number: str
    key: str
    source: str


class Pbx:
    """The proxy passes every call to the one agent that runs, and names it as `identity`."""

    def __init__(self, folder, identity=5001):
        self._folder, self._identity = folder, identity
        self.port, self._agent_port = free_udp_port(), _port_for_baresip()
        self._stack, self._agent = ExitStack(), ExitStack()

    def __enter__(self):
        program = _program("kamailio")
        [modules] = Path(program).parents[1].glob("lib/*/kamailio/modules")
        names = {"PORT": self.port, "AGENT": self._agent_port, "IDENTITY": self._identity}
        config = (PEERS / "kamailio.cfg").read_text()
        for name, value in names.items():
            config = re.sub(rf"\b{name}\b", str(value), config)
        (path := self._folder / "kamailio.cfg").write_text(config)
        command = [program, "-DD", "-E", "-f", path, "-L", modules, "-Y", self._folder, "-m", "16"]
        libraries = {"LD_LIBRARY_PATH": str(modules.parent)}
        self._proxy = self._stack.enter_context(
            self._running("proxy", command, self.port, libraries)
        )
        self._stack.enter_context(self._agent)
        return self

    def __exit__(self, *_):
        self._stack.close()

    def settings(self, **changes):
        return {
            "trunk": f"{HOST}:{self.port}",
            "listen": f"{HOST}:{free_udp_port()}",
            "extensions": ["7001", "7002"],
            "numbers": {"116": "8116", "0": "8000"},
        } | changes

    def freeze(self, is_frozen=True):
        os.killpg(self._proxy.pid, signal.SIGSTOP if is_frozen else signal.SIGCONT)

    def seen(self, method, count=0):
        """Waits for this many such requests to have passed the proxy, and returns all that have."""

        def read():
            lines = re.findall(r"SEEN (.*)\n", (self._folder / "proxy.log").read_text())
            return [each for each in map(Request._make, map(str.split, lines)) if each[0] == method]

        eventually(lambda: len(read()) >= count, timeout=40, what=f"{count} x {method}")
        return read()

    def sipp(self, does):
        """The agent "rings", "answers" as extension 5001, or refuses with 486 or 503."""
        self._agent.close()
        command = [_program("sipp"), "-sf", PEERS / "agent.xml", "-set", "does", str(does)]
        command += ["-i", HOST, "-p", str(self._agent_port), "-bind_local", "-nostdin"]
        command += [
            "-mi",
            HOST,
            "-mp",
            str(free_udp_port()),
            "-ci",
            HOST,
            "-cp",
            str(free_udp_port()),
        ]
        command += [
            "-trace_logs",
            "-log_file",
            "agent.log",
            "-trace_msg",
            "-message_file",
            "sip.log",
        ]
        self._agent.enter_context(self._running("sipp", command, self._agent_port))

    def given_to_sipp(self):
        """Returns the two headers with the id, as the agent has got them."""
        return re.findall(r"GOT +(\S+) +(\S+)", (self._folder / "agent.log").read_text())

    def heard_by_sipp(self):
        return (self._folder / "sip.log").read_text()

    def transfer(self, call):
        """sipp says that the call is now with extension 5003."""
        order = (
            f"MESSAGE sip:a SIP/2.0\r\nTo: <sip:a>\r\nCall-ID: {call}\r\nCSeq: 9 MESSAGE\r\n\r\n"
        )
        send_packet(order.encode(), self._agent_port)

    def baresip(self):
        self._agent.close()
        (home := self._folder / "baresip").mkdir(exist_ok=True)
        control = free_port()
        (home / "accounts").write_text(f"<sip:8116@{HOST}>;regint=0\n<sip:8000@{HOST}>;regint=0\n")
        (home / "config").write_text(_BARESIP.format(sip=self._agent_port, control=control))
        command = [_program("baresip"), "-4", "-f", home]
        self._agent.enter_context(self._running("baresip", command, self._agent_port))
        return self._agent.enter_context(_telephone(control))

    @contextmanager
    def _running(self, name, command, port, environment=None):
        path = self._folder / f"{name}.log"
        with path.open("ab") as log:
            process = subprocess.Popen(
                command,
                cwd=self._folder,
                env=os.environ | (environment or {}),
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            eventually(lambda: process.poll() is not None or _is_bound(port))
            assert process.poll() is None, path.read_text()
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


# It looks up no name, and its DNS server is itself, so nothing can leave the machine.
_BARESIP = """
sip_listen 127.0.0.1:{sip}
net_interface 127.0.0.1
dns_server 127.0.0.1:{sip}
ctrl_tcp_listen 127.0.0.1:{control}
audio_source aubridge,none
audio_player aubridge,none
audio_alert aubridge,alert
module_path /usr/lib/baresip/modules
module g711.so
module aubridge.so
module_tmp account.so
module_app menu.so
module_app ctrl_tcp.so
"""


class Telephone:
    """A person at baresip, by its control socket."""

    def __init__(self, connection):
        self._connection, self._heard = connection, b""

    def press(self, command):
        order = json.dumps({"command": command}).encode()
        self._connection.sendall(b"%d:%s," % (len(order), order))

    def wait_for(self, event):
        """Passes over the events before it."""
        while (mark := f'"type":"{event}"'.encode()) not in self._heard:
            self._heard += (more := self._connection.recv(65536))
            assert more, "baresip has ended"
        self._heard = self._heard.partition(mark)[2]

    def answer(self):
        self.wait_for("CALL_INCOMING")
        self.press("accept")
        self.wait_for("CALL_ESTABLISHED")


@contextmanager
def _telephone(port):
    def connect():
        with suppress(ConnectionRefusedError):
            return socket.create_connection((HOST, port), timeout=40)

    with eventually(connect) as connection:
        yield Telephone(connection)


@contextmanager
def bare_trunk():
    """A socket in place of the exchange, for answers in an order that no proxy gives on demand."""
    with socket.socket(type=socket.SOCK_DGRAM) as trunk:
        trunk.bind((HOST, 0))
        trunk.settimeout(40)
        yield trunk


def next_invite(trunk, extension):
    """Answers the probes until this extension calls, and returns a function that answers it."""

    def answer(status):
        headers = b"".join(re.findall(rb"(?m)^(?:Via|From|To|Call-ID|CSeq):.*\n", packet))
        trunk.sendto(b"SIP/2.0 %s\r\n%s\r\n" % (status, headers), source)

    while True:
        packet, source = trunk.recvfrom(8192)
        if packet.startswith(b"OPTIONS"):
            answer(b"200 OK")
        elif packet.startswith(b"INVITE") and f"sip:{extension}@".encode() in packet:
            return answer


def send_packet(data, port, source=HOST):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind((source, 0))
        sender.sendto(data, (HOST, port))


def _program(name):
    found = shutil.which(name)
    assert found, f"{name} is needed: see .ci/run"
    return found


def _is_bound(port):
    return f" 0100007F:{port:04X} " in Path("/proc/net/udp").read_text()


def _port_for_baresip():
    """It also takes its port for TCP, and the next one for TLS."""
    while True:
        port = free_udp_port()
        with (
            suppress(OSError),
            socket.create_server((HOST, port)),
            socket.create_server((HOST, port + 1)),
        ):
            return port
