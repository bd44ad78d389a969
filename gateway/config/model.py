"""The whole configuration, and the rules that span its sections."""

import socket
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, model_validator

from gateway.common.agencies import AGENCIES, Agency, AgencyName
from gateway.common.language import tr
from gateway.config import sections
from gateway.config.values import (
    Count,
    Operator,
    OperatorName,
    RegionOrNational,
    Whole,
    as_list,
    is_loopback,
)
from gateway.geo.regions import NATIONAL, REGIONS


class Config(sections.Section):
    agency_name: AgencyName = Field(alias="agency")
    node_name: str | None = Field(None, pattern=r"^[\w.-]{1,64}$")
    pin_worker: StrictBool | Annotated[Whole, Field(ge=0, le=8191)] | bool = Field(
        True, union_mode="left_to_right"
    )
    retention_days: Count | None = Field(None, le=36500)
    database: sections.DatabaseSettings
    soap: sections.SoapSettings = sections.SoapSettings()
    clients: list[sections.Client] = Field([], alias="client")
    console: sections.ConsoleSettings = sections.ConsoleSettings()
    desk: sections.DeskSettings = sections.DeskSettings()
    operators: dict[Operator, sections.OperatorSettings] = Field({}, alias="operator")
    epos: sections.EposSettings | None = None
    aml: sections.AmlSettings | None = None
    location: sections.LocationSettings = sections.LocationSettings()
    destinations: list[sections.Destination] = Field(alias="dispatch", min_length=1)
    services: list[sections.Service] = Field([], alias="service")
    incidents: sections.IncidentSettings = sections.IncidentSettings()
    regions: dict[RegionOrNational, sections.RegionSettings] = Field({}, alias="region")
    delivery: sections.DeliverySettings = sections.DeliverySettings()
    inbound: sections.InboundSettings = sections.InboundSettings()
    outbound: sections.OutboundSettings = sections.OutboundSettings()
    sessions: sections.SessionSettings = sections.SessionSettings()
    replies: sections.Replies = sections.Replies()
    escalation: sections.Escalation = sections.Escalation()
    probe: sections.ProbeSettings = sections.ProbeSettings()
    blacklist: sections.BlacklistSettings = sections.BlacklistSettings()
    registered_only: sections.RegisteredOnly = sections.RegisteredOnly()
    throttle: sections.Throttle = sections.Throttle()
    watchdog: sections.Watchdog = sections.Watchdog()
    calls: sections.Calls = sections.Calls()
    exchange: sections.ExchangeSettings | None = None
    channels: list[sections.NotifySettings] = Field([], alias="notify", max_length=50)
    heartbeat: sections.HeartbeatSettings | None = None
    availability: sections.AvailabilitySettings = sections.AvailabilitySettings()
    log: sections.LogSettings = sections.LogSettings()

    _digest: str = ""
    _section_digests: Mapping[str, str] = {}

    @property
    def digest(self) -> str:
        """The same on all nodes that were given the same file."""
        return self._digest

    @property
    def section_digests(self) -> Mapping[str, str]:
        """Tells which sections differ between two files, without holding their values."""
        return self._section_digests

    @property
    def agency(self) -> Agency:
        return AGENCIES[self.agency_name]

    @property
    def schema_name(self) -> str:
        return self.database.schema_name or self.agency_name.lower()

    @property
    def own_name(self) -> str:
        return self.node_name or socket.gethostname()

    @property
    def public_url(self) -> str:
        scheme = "https" if self.soap.tls else "http"
        return self.soap.public_url or f"{scheme}://{self.soap.listen}/soap"

    @property
    def fragment_wait(self) -> float:
        longest = self.sessions.longest_wait
        return min(self.inbound.fragment_wait or longest, longest)

    @property
    def senders(self) -> list[str]:
        return [*self.agency.numbers, *self.outbound.senders]

    @property
    def links(self) -> dict[OperatorName, sections.Account]:
        """The operators to which there is a link, each with its first account."""
        return {name: each.accounts[0] for name, each in self.operators.items() if each.accounts}

    @property
    def dloc_operators(self) -> list[OperatorName]:
        return [name for name, each in self.operators.items() if each.dloc_url]

    @property
    def has_sources(self) -> bool:
        return bool(self.dloc_operators or self.epos)

    @property
    def served_regions(self) -> list[int]:
        return [each for each in (NATIONAL, *REGIONS) if self.destination_for(each)]

    @property
    def serves_others(self) -> bool:
        """Whether anyone is set up to call from another machine."""
        return bool(self.clients or self.aml or any(each.desk for each in self.destinations))

    def revision_for(self, region: int) -> int:
        destination = self.destination_for(region)
        return destination.revision if destination else 1

    def is_desk(self, region: int) -> bool:
        """Whether the region's dispatchers work at the desk, and have no system of their own."""
        destination = self.destination_for(region)
        return bool(destination and destination.desk)

    def is_attended_by(self, desk: int, regions: Set[int | None]) -> bool:
        """Whether dispatchers of these regions answer at a region's desk. None is national.

        On 112, anyone answers a sender who could not be located.
        """
        is_anyones = desk == NATIONAL and self.agency.call_centre
        return bool(regions if is_anyones else regions & {None, desk})

    def destination_for(self, region: int) -> sections.Destination | None:
        """The region's own destination, else the one without a region."""
        by_region = {each.region or NATIONAL: each for each in self.destinations}
        return by_region.get(region) or by_region.get(NATIONAL)

    def service_for(self, agency: str, region: int) -> sections.Service | None:
        """Returns the service's destination for the region, or else its one without a region."""
        by_region = {s.region or NATIONAL: s for s in self.services if s.agency == agency}
        return by_region.get(region) or by_region.get(NATIONAL)

    def takes_incidents(self, region: int) -> bool:
        """Returns whether the region's dispatch system gets a conversation's incident with it."""
        destination = self.destination_for(region)
        return bool(destination and destination.takes_incidents)

    def in_region(self, region: int | None) -> sections.RegionSettings:
        """Returns what holds in a region: its own values, and else the common ones."""
        destination = None if region is None else self.destination_for(region)
        values: dict[str, Any] = {"replies": self.replies, "sounds": self.desk.sounds}
        if destination:
            values |= {"max_sessions": destination.max_sessions, "fallback": destination.fallback}
        own = None if region is None else self.regions.get(region)
        for name in own.model_fields_set if own else ():
            value = getattr(own, name)
            if isinstance(value, sections.Section):
                value = values[name].model_copy(update=value.model_dump(exclude_unset=True))
            values[name] = value
        return sections.RegionSettings.model_construct(**values)

    @model_validator(mode="before")
    @classmethod
    def _with_agency_defaults(cls, data: Any) -> Any:
        agency = AGENCIES.get(str(data.get("agency"))) if isinstance(data, dict) else None
        for name, defaults in agency.defaults.items() if agency else ():
            given = data.get(name, {})
            if isinstance(given, dict):
                data = {**data, name: {**defaults, **given}}
        return data

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if problems := self.problems():
            raise ValueError("\n".join(problems))
        return self

    def problems(self) -> list[str]:
        return [
            *self._foreign_settings(),
            *self._destination_problems(),
            *self._region_problems(),
            *self._access_problems(),
            *self._operator_problems(),
            *self._wait_problems(),
        ]

    def _foreign_settings(self) -> Iterator[str]:
        """A setting that this agency would ignore is a mistake that nobody would see."""
        keys: list[str] = []
        if not self.agency.sessions:
            keys += ["sessions"] * ("sessions" in self.model_fields_set)
            keys += ["region"] * bool(self.regions)
            keys += ["notify.region"] * any(each.region for each in self.channels)
            keys += ["console.user.region"] * any(each.region for each in self.console.users)
            groups = self.console.oidc.groups.values() if self.console.oidc else ()
            keys += ["console.oidc.groups.region"] * any(each.region for each in groups)
            keys += [f"replies.{key}" for key in self.replies.model_fields_set - {"unavailable"}]
            for key in ("max_sessions", "fallback"):
                keys += [f"dispatch.{key}"] * any(getattr(d, key) for d in self.destinations)
        if not self.agency.call_centre:
            only_112 = ("blacklist", "registered_only", "throttle", "calls", "exchange")
            keys += [key for key in only_112 if key in self.model_fields_set]
            keys += ["sessions.max_wifi_radius"] * bool(self.sessions.max_wifi_radius)
            for name, operator in self.operators.items():
                keys += [f"operator.{name}.backup"] * bool(operator.backup)
                keys += [f"operator.{name}.first_route"] * bool(operator.first_route)
        for key in keys:
            yield f"{key}: does not apply to agency {self.agency_name}"

    def _destination_problems(self) -> Iterator[str]:
        for region in _repeated(each.region or "none" for each in self.destinations):
            yield f"dispatch: more than one destination has region {region}"
        for twice in _repeated(
            f"{s.agency} and region {s.region or 'none'}" for s in self.services
        ):
            yield f"service: more than one has agency {twice}"
        for requester in _repeated(each.requester for each in self.destinations if each.requester):
            yield f"dispatch: more than one destination has requester {requester}"
        for number, each in enumerate(self.destinations, 1):
            if each.region in each.fallback:
                yield f"dispatch[{number}].fallback: names the destination's own region"
            regions = {who.region for who in self.console.grants if who.role != "viewer"}
            if each.desk and not self.is_attended_by(each.region or NATIONAL, regions):
                yield f"dispatch[{number}].desk: no [[console.user]] may work at it"
            if NATIONAL in each.fallback and not self.destination_for(NATIONAL):
                yield f"dispatch[{number}].fallback: there is no destination without a region"
        if self.destination_for(NATIONAL):
            return
        if not self.agency.sessions:
            yield f"dispatch: agency {self.agency_name} needs a destination without a region"
            return
        if unserved := [each for each in REGIONS.values() if not self.destination_for(each.code)]:
            names = ", ".join(f"{region.code} ({region.name})" for region in unserved)
            yield f"dispatch: no destination for region {names}; add each, or one without a region"
        if self.agency.unlocated == "national" and not self.sessions.default_region:
            yield (
                "dispatch: unlocated senders need a destination without a region, "
                "or sessions.default_region"
            )

    def _region_problems(self) -> Iterator[str]:
        for region, each in self.regions.items():
            key = f"region.{region}.fallback"
            if region in each.fallback:
                yield tr("%(key)s: names its own region", key=key)
            if NATIONAL in each.fallback and not self.destination_for(NATIONAL):
                yield tr("%(key)s: there is no destination without a region", key=key)

    def _access_problems(self) -> Iterator[str]:
        if not self.serves_others and not is_loopback(self.soap.listen.host):
            yield "soap.listen: must be a loopback address until a [[client]] is configured"
        for name in _repeated(client.name for client in self.clients):
            yield f"client: more than one is named {name}"
        for name in _repeated(user.name for user in self.console.users):
            yield f"console.user: more than one is named {name}"
        for extension in _repeated(u.extension for u in self.console.users if u.extension):
            yield f"console.user: more than one has the extension {extension}"
        for path in _repeated(each.path.lower() for each in as_list(self.soap.contract)):
            yield f"soap.contract: more than one has the path {path}"
        checks_certificates = self.soap.tls and self.soap.tls.client_ca_file
        if not checks_certificates and any(each.certificate_name for each in self.clients):
            yield "client.certificate_name: needs soap.tls.client_ca_file"

    def _operator_problems(self) -> Iterator[str]:
        default = self.outbound.default_operator
        if default and default not in self.links:
            yield f"outbound.default_operator: operator.{default} has no smpp or connector"
        for name, operator in self.operators.items():
            listed = [each.numbers for each in operator.accounts]
            if listed and None not in listed:
                served = {number for numbers in listed for number in numbers or ()}
                for number in (each for each in self.agency.numbers if each not in served):
                    yield f"operator.{name}: no account has {number} among its numbers"
            routes = [("backup", route.operator) for route in operator.backup]
            for key, by in [("first_route", operator.first_route), *routes]:
                if by and by not in self.links:
                    key = f"operator.{name}.{key}"
                    yield tr("%(key)s: %(name)s has no smpp or connector", key=key, name=by)
        if self.registered_only.enabled and not self.epos:
            yield "registered_only.enabled: needs [epos]"

    def _wait_problems(self) -> Iterator[str]:
        waits = [self.sessions.wait_for(source) for source in self.sessions.order]
        if self.agency.waits_follow_order and waits != sorted(waits):
            order = " ≤ ".join(self.sessions.order)
            yield tr(
                "sessions.waits: must not decrease along sessions.order: %(order)s", order=order
            )
        if self.agency.sessions and (self.inbound.fragment_wait or 0) > self.sessions.deadline:
            yield tr("inbound.fragment_wait: must not exceed sessions.deadline")


def _repeated(values: Iterable[object]) -> list[object]:
    return [value for value, times in Counter(values).items() if times > 1]
