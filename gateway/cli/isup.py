"""`izs-gateway isup`: decodes the signalling of an emergency call."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

import click

from gateway.isup import (
    MalformedParameter,
    call_back,
    decode_called,
    decode_calling,
    decode_category,
    identify,
    parse_hex,
    read_routing,
)


@click.command()
@click.option("--called", metavar="HEX", help="The called party number.")
@click.option("--calling", metavar="HEX", help="The calling party number.")
@click.option("--category", metavar="HEX", help="The emergency category.")
@click.option(
    "--call-back",
    "caller",
    metavar="HEX",
    help="A received calling party number. Gives the two numbers with which to ring it back.",
)
def isup(called: str | None, calling: str | None, category: str | None, caller: str | None) -> None:
    """Decode an emergency call's signalling, as JSON.

    Give each parameter's content, without its name and length octets.
    """
    decoded = {}
    network = None
    if called is not None:
        with _reading("--called"):
            called_number = decode_called(parse_hex(called))
            routing = read_routing(called_number)
        decoded["called"] = asdict(called_number) | asdict(routing)
        network = routing.network
    if calling is not None:
        with _reading("--calling"):
            calling_number = decode_calling(parse_hex(calling))
        decoded["calling"] = asdict(calling_number) | asdict(identify(calling_number, network))
    if category is not None:
        with _reading("--category"):
            decoded["category"] = asdict(decode_category(parse_hex(category)))
    if caller is not None:
        with _reading("--call-back"):
            to, of_112 = call_back(parse_hex(caller))
        decoded["call_back"] = {
            "called": {"hex": to.hex(" ")} | asdict(decode_called(to)),
            "calling": {"hex": of_112.hex(" ")} | asdict(decode_calling(of_112)),
        }
    if not decoded:
        raise click.UsageError(
            "Give at least one of --called, --calling, --category and --call-back."
        )
    click.echo(json.dumps(decoded, indent=2))


@contextmanager
def _reading(option: str) -> Iterator[None]:
    try:
        yield
    except MalformedParameter as error:
        raise click.BadParameter(str(error), param_hint=option) from None
