"""Who a request is from. Nothing here touches the database."""

import base64
import re
import ssl
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Any
from wsgiref.types import WSGIEnvironment

from gateway.centre.access import Actor
from gateway.config import Config
from gateway.config.passwords import is_password_of
from gateway.config.sections import Client

Address = IPv4Address | IPv6Address

# The caller when no client is configured.
LOOPBACK = Actor("loopback")

# IIS forwards an address with its port.
_WITH_PORT = re.compile(r"\[(.*)\](?::[0-9]+)?|([0-9.]+):[0-9]+")


def client_address(config: Config, environ: WSGIEnvironment) -> Address | None:
    """The peer, or the address that our own proxies vouch for. None if that is unreadable."""
    # A Unix socket has no address, and its peer is on this machine.
    address = _address(environ.get("REMOTE_ADDR") or "127.0.0.1")
    hops = [hop for hop in environ.get("HTTP_X_FORWARDED_FOR", "").split(",") if hop.strip()]
    while hops and address and any(address in each for each in config.soap.trusted_proxies):
        address = _address(hops.pop())
    return address


def identify(config: Config, environ: WSGIEnvironment, address: Address | None) -> Actor | None:
    """The client all of whose conditions the request meets."""
    names = _certificate_names(environ)
    if names is None and config.soap.tls and config.soap.tls.client_ca_file:
        return None
    if not config.clients:
        return LOOPBACK if address and address.is_loopback else None
    fitting = [
        client
        for client in config.clients
        if (not client.networks or _narrowest_network(client, address) is not None)
        and (not client.certificate_name or client.certificate_name.lower() in (names or ()))
    ]
    without_password = _most_specific([each for each in fitting if not each.has_password], address)
    if header := environ.get("HTTP_AUTHORIZATION"):
        client = _by_login(
            [each for each in fitting if each.has_password] + without_password, header
        )
    else:
        client = without_password[0] if len(without_password) == 1 else None
    if client is None:
        return None
    return Actor(client.name, client.region, client.locations_per_minute, client.revision)


def _by_login(clients: list[Client], header: str) -> Client | None:
    scheme, _, encoded = header.strip().partition(" ")
    try:
        login = base64.b64decode(encoded.strip(), validate=True)
    except ValueError:
        return None
    try:
        text = login.decode()
    except UnicodeDecodeError:
        text = login.decode("latin-1")  # what .NET Framework and older Java send
    name, _, password = text.partition(":")
    client = next((each for each in clients if each.name == name), None)
    if scheme.lower() != "basic" or client is None:
        return None
    return client if not client.has_password or is_password_of(client, password) else None


def _most_specific(clients: list[Client], address: Address | None) -> list[Client]:
    """A region's network inside a national one stays regional, whatever name it gives."""

    def rank(client: Client) -> tuple[bool, int]:
        return bool(client.certificate_name), _narrowest_network(client, address) or 0

    best = max(map(rank, clients), default=None)
    return [client for client in clients if rank(client) == best]


def _narrowest_network(client: Client, address: Address | None) -> int | None:
    lengths = (each.prefixlen for each in client.networks if address and address in each)
    return max(lengths, default=None)


def _certificate_names(environ: WSGIEnvironment) -> set[str] | None:
    """The names in the certificate that TLS has verified. None if there is none."""
    connection = environ.get("gunicorn.socket")
    certificate: dict[str, Any] | None = None
    if isinstance(connection, ssl.SSLSocket):
        certificate = connection.getpeercert()
    if not certificate:
        return None
    subject = [pair for part in certificate.get("subject", ()) for pair in part]
    named = [*subject, *certificate.get("subjectAltName", ())]
    return {value.lower() for kind, value in named if kind in ("commonName", "DNS")}


def _address(text: str) -> Address | None:
    if written := _WITH_PORT.fullmatch(text := text.strip()):
        text = written[1] or written[2] or ""
    with suppress(ValueError):
        address = ip_address(text)
        return getattr(address, "ipv4_mapped", None) or address
    return None
