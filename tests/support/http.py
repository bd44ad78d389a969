"""An HTTP server that answers as a test says, and a private CA for it."""

import base64
import re
import select
import socket
import ssl
import threading
from contextlib import suppress
from typing import NamedTuple

import trustme

from gateway.config.sections import Tls
from gateway.sandbox.http_server import HttpServer, Reply


class ScriptedServer(HttpServer):
    """`answer` takes a request and gives a Reply, or raw pieces."""

    def __init__(self, answer=lambda request: Reply(b"ok"), **options):
        super().__init__(**options)
        self.answer = answer
        self.requests = []

    def handle(self, request):
        self.requests.append(request)
        return self.answer(request)


class MutualTls(NamedTuple):
    server: ssl.SSLContext
    client: Tls


def mutual_tls(folder, host="127.0.0.1"):
    """Both sides of a connection on which the server demands a client certificate."""
    authority = trustme.CA()
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.verify_mode = ssl.CERT_REQUIRED
    authority.issue_cert(host).configure_cert(server)
    authority.configure_trust(server)
    client = authority.issue_cert("gateway.example")
    files = {name: folder / f"{name}.pem" for name in ("ca_file", "cert_file", "key_file")}
    authority.cert_pem.write_to_path(files["ca_file"])
    client.cert_chain_pems[0].write_to_path(files["cert_file"])
    client.private_key_pem.write_to_path(files["key_file"])
    return MutualTls(server, Tls(**files))


class Proxy:
    """An HTTP proxy that wants a login, and goes to loopback only."""

    def __init__(self, login):
        self.targets = []
        self._login = b"Proxy-Authorization: Basic " + base64.b64encode(login.encode())
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while connection := self._listener.accept()[0]:
                threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, caller):
        with caller, suppress(OSError):
            request = caller.recv(65536)
            if self._login not in request:
                caller.sendall(bytes(Reply(status=407)))
                return
            method, target = request.decode("latin-1").split()[:2]
            self.targets.append(f"{method} {target}")
            origin, port = re.match(r"((?:http://)?127.0.0.1:(\d+))", target).groups()
            with socket.create_connection(("127.0.0.1", int(port))) as server:
                if method == "CONNECT":
                    caller.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                else:
                    server.sendall(request.replace(origin.encode(), b"", 1))
                while ready := select.select([caller, server], [], [], 20)[0]:
                    if not (data := ready[0].recv(65536)):
                        return
                    if ready[0] is caller:
                        server.sendall(
                            data.replace(f"{method} {origin}".encode(), f"{method} ".encode())
                        )
                    else:
                        caller.sendall(data)
