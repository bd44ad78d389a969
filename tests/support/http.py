"""An HTTP server that answers as a test says, and a private CA for it."""

import ssl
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
