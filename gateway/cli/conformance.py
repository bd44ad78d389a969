"""`izs-gateway conformance`: tests a vendor's dispatch service."""

import os
from collections import Counter, defaultdict
from pathlib import Path
from typing import BinaryIO

import click
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from gateway.cli.options import checked_url, revision_option
from gateway.common.agencies import AGENCIES
from gateway.config.loading import parse_section
from gateway.config.sections import DeliverySettings, Destination, Receiver, Service, Tls
from gateway.http_client import public_url
from gateway.sandbox.conformance.check import Finding, Outcome, Verdict, check_receiver
from gateway.sandbox.conformance.junit import junit_report

_PASSWORD_VARIABLE = "IZS_GATEWAY_PASSWORD"
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_STYLES: dict[Verdict, str] = {
    "passed": "green",
    "warning": "yellow",
    "failed": "bold red",
    "not sent": "dim",
    "left out": "dim",
}


@click.command()
@click.argument("url", callback=checked_url)
@click.option(
    "--agency",
    type=click.Choice(list(AGENCIES), case_sensitive=False),
    default="PCR",
    show_default=True,
    help="Whose kinds of message to send.",
)
@click.option(
    "--aml-url", metavar="URL", callback=checked_url, help="Where ReceiveAml goes, if not to URL."
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, 600, min_open=True),
    default=DeliverySettings().timeout,
    show_default=True,
    metavar="SECONDS",
    help="The time allowed for each call.",
)
@click.option("--ca-file", type=_FILE, help="Trust this CA (PEM) instead of the system's.")
@click.option("--cert-file", type=_FILE, help="A client certificate (PEM).")
@click.option("--key-file", type=_FILE, help="Its key, if that is in a file of its own.")
@click.option(
    "--login",
    metavar="NAME",
    help=f"For HTTP Basic. The password is in {_PASSWORD_VARIABLE}, or is asked for.",
)
@click.option("--proxy", metavar="URL", help="An HTTP proxy.")
@click.option(
    "--wsdl", type=_FILE, multiple=True, help="The service's own WSDL, if it is not ours."
)
@click.option("--rename", metavar="OURS=THEIRS", multiple=True, help="As `rename` in [[dispatch]].")
@revision_option
@click.option(
    "--service", is_flag=True, help="URL is a responding service, which gets only incidents."
)
@click.option(
    "--junit", type=click.File("wb", lazy=False), metavar="FILE", help="Also write JUnit XML."
)
def conformance(
    url: str,
    agency: str,
    aml_url: str | None,
    timeout: float,
    ca_file: Path | None,
    cert_file: Path | None,
    key_file: Path | None,
    login: str | None,
    proxy: str | None,
    wsdl: tuple[Path, ...],
    rename: tuple[str, ...],
    revision: int,
    service: bool,
    junit: BinaryIO | None,
) -> None:
    """Test a dispatch service with each kind of message.

    The messages are made up and say so, but the service at URL will show them to its
    dispatchers: use a test system. The exit status is 1 if any was not taken.
    """
    if key_file and not cert_file:
        raise click.UsageError("--key-file needs --cert-file")
    if not all("=" in each for each in rename):
        raise click.UsageError("--rename takes OURS=THEIRS, such as phoneNumber=telefon")
    settings = {
        "urls": [url],
        "tls": Tls(ca_file=ca_file, cert_file=cert_file, key_file=key_file),
        "login": login and {"name": login, "password": _password()},
        "proxy": proxy,
        "wsdl": list(wsdl) or None,
        "rename": dict(each.split("=", 1) for each in rename),
    }
    destination: Receiver
    if service:
        # Neither of these two is sent to it.
        destination = parse_section(Service, settings | {"agency": agency, "telephone": "112"})
    else:
        for_aml = {"ReceiveAml": [aml_url]} if aml_url else {}
        own = {"operation_urls": for_aml, "revision": revision}
        destination = parse_section(Destination, {**settings, **own})
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(f"Sending the test messages of {agency} to {public_url(url)}\n", style="bold")
    outcomes = []
    for outcome in check_receiver(destination, AGENCIES[agency], timeout=timeout):
        outcomes.append(outcome)
        console.print(_line(outcome))
    _print_findings(console, outcomes)
    counts = Counter(outcome.verdict for outcome in outcomes)
    summary = (Text(f"{each}: {counts[each]}", _STYLES[each]) for each in _STYLES if counts[each])
    console.print(Text.assemble("\n", Text(", ").join(summary)))
    if junit:
        junit.write(junit_report(f"izs-gateway conformance {agency}", outcomes))
    if counts["failed"]:
        raise click.exceptions.Exit(1)


def _password() -> str:
    return os.environ.get(_PASSWORD_VARIABLE) or str(click.prompt("Password", hide_input=True))


def _line(outcome: Outcome) -> Text:
    took = "" if outcome.seconds is None else f"{outcome.seconds * 1000:.0f} ms"
    return Text.assemble(
        (f"{outcome.verdict:<10}", _STYLES[outcome.verdict]),
        f"{outcome.sample.name:<36}",
        (f"{outcome.sample.operation:<20}{took:>9}", "dim"),
    )


def _print_findings(console: Console, outcomes: list[Outcome]) -> None:
    """Each problem once, with the messages that met it and all the advice for them."""
    by_problem: dict[tuple[Verdict, str], list[tuple[str, Finding]]] = defaultdict(list)
    for outcome in outcomes:
        for finding in outcome.findings:
            by_problem[outcome.verdict, finding.problem].append((outcome.sample.name, finding))
    for (verdict, problem), cases in by_problem.items():
        console.print(f"\n{verdict.capitalize()}: {problem}", style=_STYLES[verdict])
        lines = [
            f"In: {'; '.join(name for name, _ in cases)}",
            *dict.fromkeys(f"Fix: {each}" for _, finding in cases for each in finding.advice),
        ]
        console.print(Padding("\n".join(lines), (0, 0, 0, 2), expand=False))
