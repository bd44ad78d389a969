"""Tries everything that a configuration names. It sends no SMS and locates nobody."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Literal

from gateway.accounts.provider import Provider, ProviderDown
from gateway.centre.peers import name_of_service
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable, SetupError
from gateway.common.sending import NotSent, Sender
from gateway.config import Config
from gateway.config.certificates import WARNING_SECONDS, expiries_of
from gateway.config.passwords import weakness_of
from gateway.config.sections import (
    Access,
    ConnectorSettings,
    OutboundSettings,
    ServerTls,
    SmppSettings,
)
from gateway.config.tls import check_server_files
from gateway.config.values import SERVICES, Address, as_list
from gateway.connector.client import check_connector
from gateway.contracts.theirs.mapping import ContractMapping, served_mapping
from gateway.dispatch.mappings import mapping_for
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.http_client import HttpClient, HttpError, public_url
from gateway.monitoring.reading import name_of_channel, read_database, urls_of
from gateway.monitoring.wording import counted, local_time, recipient_name, region_name
from gateway.smpp.link import LinkError, check_bind
from gateway.sms.diacritics import load_table
from gateway.sources import Sources
from gateway.sources.region_finder import HOW_TO_GET_BOUNDARIES
from gateway.store.migrations import pending_migrations

_AT_ONCE = 64
_MAX_REPLY_BYTES = 2_000_000


@dataclass(frozen=True)
class Verdict:
    level: Literal["ok", "warning", "failed"]
    subject: str
    finding: str
    fix: str = ""
    cause: str = ""  # of a peer's failure, without its address
    details: Sequence[str] = ()


Check = Callable[[], Iterator[Verdict]]


def run_checks(config: Config) -> Iterator[Verdict]:
    """All run at once; the verdicts come in a fixed order."""
    with ThreadPoolExecutor(_AT_ONCE) as executor:
        for verdicts in executor.map(lambda check: list(check()), _checks(config)):
            yield from verdicts


def _checks(config: Config) -> Iterator[Check]:
    yield partial(_files, config)
    yield partial(_certificates, config)
    yield partial(_channels, config)
    yield partial(_users, config)
    yield partial(_sign_on, config)
    yield partial(_database, config)
    yield partial(_regions, config)
    yield partial(_contracts, config)
    yield partial(_services, config)
    for name, operator in config.operators.items():
        for account in operator.accounts:
            if isinstance(account, SmppSettings):
                yield from (partial(_bind, name, account, host) for host in account.at_each_host)
            else:
                yield partial(_ping, name, account)
    yield from (check for _, check in peer_checks(config))
    if exchange := config.exchange:
        yield from (partial(_trunk, exchange.listen.host, each) for each in exchange.trunks)


def peer_checks(config: Config) -> Iterator[tuple[str, Check]]:
    """Each with the name under which that peer's calls are recorded."""
    for name, operator in config.operators.items():
        if url := operator.dloc_url:
            keys = f"operator.{name}.dloc_url", f"operator.{name}.dloc_"
            reach = url, operator.dloc_access, config.location.dloc_timeout
            yield f"DLOC/{name}", partial(_reach, f"DLOC {name}", *reach, *keys)
    if epos := config.epos:
        reach = epos.url, epos, config.location.epos_timeout
        yield "EPOS", partial(_reach, "EPOS", *reach, "epos.url", "epos.")
    for number, each in enumerate(config.destinations, 1):
        subject = f"Dispatch {region_name(each.region or NATIONAL)}"
        keys = f"the URLs of dispatch[{number}]", f"dispatch[{number}]."
        for url in urls_of(each):
            reach = url, each, config.delivery.timeout
            yield public_url(url), partial(_reach, subject, *reach, *keys)
    for number, service in enumerate(config.services, 1):
        subject = f"Service {recipient_name(service.agency, service.region or NATIONAL)}"
        keys = f"the URLs of service[{number}]", f"service[{number}]."
        for url in service.urls:
            check = partial(_reach, subject, url, service, config.delivery.timeout, *keys)
            yield name_of_service(public_url(url)), check


def _files(config: Config) -> Iterator[Verdict]:
    yield Verdict("ok", "Configuration", f"valid, for agency {config.agency_name}")
    if not config.links:
        fix = "Add an [operator.NAME.smpp] or [operator.NAME.connector] section."
        yield Verdict("warning", "Operators", "there is no link, so no SMS can come or go", fix)
    longest, timeout = config.location.subscription_max, config.sessions.timeout
    if config.agency.sessions and longest < timeout:
        finding = (
            f"location.subscription_max ({longest:g} s) is below sessions.timeout ({timeout:g} s), "
            "so positions stop reaching a session that is still open"
        )
        yield Verdict("warning", "Subscriptions", finding, "Raise location.subscription_max.")
    if config.soap.tls:
        yield _own_certificate(config.soap.tls)
    try:
        load_table(config.outbound.diacritics_table)
    except SetupError as error:
        yield Verdict("failed", "Diacritics", str(error), "Correct outbound.diacritics_table.")


def _certificates(config: Config) -> Iterator[Verdict]:
    for key, expires_at in expiries_of(config).items():
        left, subject = (expires_at - datetime.now(UTC)).total_seconds(), f"Certificate {key}"
        if left <= 0:
            yield Verdict("failed", subject, f"expired on {local_time(expires_at)}", "Renew it.")
        elif left < WARNING_SECONDS:
            yield Verdict("warning", subject, f"expires on {local_time(expires_at)}", "Renew it.")


def _channels(config: Config) -> Iterator[Verdict]:
    for each in config.channels:
        try:
            Sender(each.url.get_secret_value())
        except NotSent as error:
            yield Verdict("failed", name_of_channel(config, each), str(error), "Correct its url.")
        else:
            yield Verdict("ok", name_of_channel(config, each), "valid; `notify test` tries it")


def _users(config: Config) -> Iterator[Verdict]:
    for user in config.console.users:
        subject = f"User {user.name}"
        if "role" not in user.model_fields_set:
            rights = "an admin of their region" if user.region else "a national admin"
            yield Verdict("warning", subject, f"has no role, and so is {rights}", "Give a role.")
        if user.password and (rule := weakness_of(user.password.get_secret_value(), user.name)):
            fix = "Choose another, and give it as password_hash."
            yield Verdict("warning", subject, f"has a weak password: {rule}", fix)


def _sign_on(config: Config) -> Iterator[Verdict]:
    if oidc := config.console.oidc:
        try:
            Provider(oidc).metadata()
        except (ProviderDown, SetupError) as error:
            fix = "Check console.oidc.issuer, its tls and proxy, and the firewall."
            yield Verdict("failed", "Single sign-on", f"{oidc.issuer}: {error}", fix)
        else:
            yield Verdict("ok", "Single sign-on", f"{oidc.issuer} answers")


def _own_certificate(tls: ServerTls) -> Verdict:
    try:
        check_server_files(tls)
    except SetupError as error:
        fix = "Give soap.tls PEM files: a certificate and its own key, not encrypted."
        return Verdict("failed", "Our certificate", str(error), fix)
    return Verdict("ok", "Our certificate", "fits its key")


def _database(config: Config) -> Iterator[Verdict]:
    # A bad diacritics table has its own verdict, and must not hide the database's.
    config = config.model_copy(update={"outbound": OutboundSettings()})
    try:
        with Deployment.open(config) as deployment:
            pending = pending_migrations(deployment.database)
            yield Verdict("ok", "Database", "connected to the primary")
            if pending:
                finding = f"schema {config.schema_name} lacks {counted(len(pending), 'migration')}"
                fix = "Run `izs-gateway migrate`. `serve` also does so when it starts."
                yield Verdict("warning", "Migrations", finding, fix)
                return
            yield Verdict("ok", "Migrations", f"schema {config.schema_name} is up to date")
            yield _replication(deployment)
            for clash in deployment.overlay.clashes.values():
                fix = "Change the file, or run `izs-gateway settings reset KEY`."
                yield Verdict("failed", "Settings", f"clashes with the file: {clash}", fix)
    except (DatabaseUnavailable, SetupError) as error:
        fix = "Check [database], and that one of its hosts is a running primary that lets us in."
        yield Verdict("failed", "Database", str(error), fix)


def _replication(deployment: Deployment) -> Verdict:
    with deployment.step(durable=False) as step:
        state = read_database(step)
    if not state.commits_are_synchronous:
        finding = "no standby confirms commits, so losing the primary can lose SMS"
        fix = "For production, set synchronous_standby_names in PostgreSQL."
        return Verdict("warning", "Replication", finding, fix)
    if state.commits_waiting or 0 in (state.standbys, state.synchronous_standbys):
        fix = "Start a standby, or empty synchronous_standby_names to run on the primary alone."
        return Verdict("failed", "Replication", "commits wait for a standby", fix)
    return Verdict("ok", "Replication", f"synchronous, {counted(state.standbys, 'standby')}")


def _regions(config: Config) -> Iterator[Verdict]:
    try:
        sources = Sources(config)
    except SetupError as error:
        yield Verdict("failed", "Location files", str(error), "Correct or replace that file.")
        return
    with closing(sources):
        ways, gis_problem = sources.region_sources, sources.check_gis()
        missing = REGIONS.keys() - sources.outlines().keys()
    fix = HOW_TO_GET_BOUNDARIES
    if not ways:
        finding = "there is no way to find the region of a point"
        yield Verdict("failed" if config.agency.sessions else "warning", "Regions", finding, fix)
    elif ways == ["embedded"]:
        yield Verdict("warning", "Regions", "only the approximate embedded boundaries", fix)
    elif missing and "gis" not in ways:
        yield Verdict("warning", "Regions", f"no outline of region {sorted(missing)}", fix)
    else:
        yield Verdict("ok", "Regions", f"found by: {', '.join(ways)}")
    if gis_problem:
        fix = "Check location.gis_url, location.gis_tls and location.gis_timeout."
        yield Verdict("failed", "GIS", gis_problem, fix)
    elif "gis" in ways:
        yield Verdict("ok", "GIS", "knows the region of the centre of Prague")


def _bind(operator: str, account: SmppSettings, host: SmppSettings) -> Iterator[Verdict]:
    subject, found = f"SMPP {operator}", f"{host.host}:{host.port} as {host.system_id}"
    try:
        check_bind(host)
    except LinkError as error:
        fix = f"Check operator.{operator}.smpp, the firewall, and the operator's limit of binds."
        # Some backups take binds only while the first host is down.
        yield Verdict(
            "failed" if host is account else "warning", subject, f"{error} ({found})", fix
        )
    else:
        yield Verdict("ok", subject, f"bound to {found}")


def _ping(operator: str, account: ConnectorSettings) -> Iterator[Verdict]:
    subject = f"Connector {operator}"
    try:
        check_connector(account)
    except LinkError as error:
        fix = f"Check url, ba_id, tls and soap in operator.{operator}.connector, and the firewall."
        yield Verdict("failed", subject, f"{error} (as {account.ba_id})", fix)
    else:
        yield Verdict("ok", subject, f"{public_url(account.url)} answers to {account.ba_id}")


def _trunk(own_host: str, trunk: Address) -> Iterator[Verdict]:
    from gateway.exchange.check import trunk_problem

    if problem := trunk_problem(own_host, trunk):
        fix = "Check exchange.trunk, exchange.listen, and that the firewall lets UDP through."
        yield Verdict("failed", "Exchange", f"{trunk}: {problem}", fix)
    else:
        yield Verdict("ok", "Exchange", f"{trunk} answers OPTIONS")


def _contracts(config: Config) -> Iterator[Verdict]:
    for served in as_list(config.soap.contract):
        yield _mapped(f"WSDL at {served.path}", partial(served_mapping, config, served))
    alike = defaultdict(list)
    for each in (each for each in config.destinations if each.wsdl):
        alike[each.contract_key].append(each)
    for destinations in alike.values():
        names = ", ".join(region_name(each.region or NATIONAL) for each in destinations)
        yield _mapped(
            f"WSDL of dispatch {names}", partial(mapping_for, destinations[0], config.agency)
        )


def _services(config: Config) -> Iterator[Verdict]:
    for each in {each.contract_key: each for each in config.services if each.wsdl}.values():
        name = recipient_name(each.agency, each.region or NATIONAL)
        yield _mapped(f"WSDL of service {name}", partial(mapping_for, each, config.agency))
    for agency in SERVICES if config.services else ():
        if missing := [code for code in REGIONS if not config.service_for(agency, code)]:
            finding = f"has no destination for region {', '.join(map(str, sorted(missing)))}"
            fix = "Add a [[service]]. Until then, dispatchers are told to telephone."
            yield Verdict("warning", f"Service {agency}", finding, fix)


def _mapped(subject: str, work_out: Callable[[], ContractMapping]) -> Verdict:
    try:
        mapping = work_out()
    except SetupError as error:
        return Verdict("failed", subject, "cannot work", details=str(error).splitlines())
    finding = f"{counted(len(mapping.operations), 'operation')}, with ours = theirs as follows"
    return Verdict("ok", subject, finding, details=mapping.lines)


def _reach(
    subject: str, url: str, access: Access, timeout: float, url_key: str, prefix: str
) -> Iterator[Verdict]:
    """A bare GET names no phone and no operation, so most statuses only show that it arrived.

    `prefix` is what stands before `tls`, `login` and `proxy` in the keys of this peer.
    """
    tls_key = f"{prefix}tls"
    try:
        with closing(HttpClient.of(access, max_reply_bytes=_MAX_REPLY_BYTES)) as http:
            status = http.request("GET", url, timeout=timeout).status_code
    except SetupError as error:
        yield Verdict(
            "failed", subject, str(error), f"Correct {tls_key}.", f"{tls_key} is not usable"
        )
        return
    except HttpError as error:
        keys = f"{url_key}, {tls_key}" if url.lower().startswith("https:") else url_key
        keys += f", {prefix}proxy" * bool(access.proxy)
        fix = f"Check {keys}, the firewall, and that the service runs."
        yield Verdict("failed", subject, f"{public_url(url)}: {error}", fix, str(error))
        return
    finding = f"{public_url(url)} answers (HTTP {status})"
    if status in (401, 403):
        fix = f"It does not let us in. Check {prefix}login and {tls_key}."
        yield Verdict("failed", subject, finding, fix, f"HTTP {status}")
    elif status == 407:
        fix = f"The proxy does not let us through. Check the login in {prefix}proxy."
        yield Verdict("failed", subject, finding, fix, f"HTTP {status}")
    elif status in (502, 503, 504):
        fix = "The service is down. Tell those who run it."
        yield Verdict("failed", subject, finding, fix, f"HTTP {status}")
    elif status == 404 or 300 <= status < 400:
        fix = f"Check the path in {url_key}. Redirects are not followed."
        yield Verdict("warning", subject, finding, fix)
    else:
        yield Verdict("ok", subject, finding)
