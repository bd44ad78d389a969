"""All the outside parties together, and the settings that connect a node to them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

from gateway.common.agencies import AGENCIES
from gateway.config.values import OPERATORS, SERVICES, OperatorName, ServiceName
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.sandbox.dispatch.system import SimulatedDispatch
from gateway.sandbox.exchange.process import SimulatedExchange
from gateway.sandbox.operator import Network, SimulatedConnector, SimulatedOperator
from gateway.sandbox.sources.dloc import SimulatedDloc
from gateway.sandbox.sources.epos import SimulatedEpos

Settings = dict[str, Any]


class World:
    """Runs the operators, and one server for all dispatch systems.

    With `sources` it also runs DLOC and EPOS, and with `services` one server for those who respond.
    The `exchange` needs the extra of that name. A region in `vendors` has a system of its own.
    """

    def __init__(
        self,
        dispatch: SimulatedDispatch | None = None,
        *,
        connector: bool = False,
        operators: Sequence[OperatorName] = OPERATORS,
        sources: bool = True,
        services: bool = False,
        exchange: bool = False,
        vendors: Mapping[int, SimulatedDispatch] | None = None,
    ) -> None:
        self.operators: dict[OperatorName, Network] = {
            name: SimulatedConnector(name)
            if connector and name == "O2"
            else SimulatedOperator(name)
            for name in operators
        }
        self.dloc = {name: SimulatedDloc() for name in operators}
        self.epos = SimulatedEpos()
        self.dispatch = dispatch or SimulatedDispatch()
        self._vendors = vendors or {}
        self.dispatch_systems = [self.dispatch, *self._vendors.values()]
        self._parties: list[Any] = [*self.operators.values(), *self.dispatch_systems]
        self._parties += [*self.dloc.values(), self.epos] if sources else []
        self.services = SimulatedDispatch(revision=3) if services else None
        self.exchange = SimulatedExchange() if exchange else None
        self._parties += filter(None, (self.services, self.exchange))

    def __enter__(self) -> Self:
        for party in self._parties:
            party.start()
        return self

    def __exit__(self, *_: object) -> None:
        with ThreadPoolExecutor(len(self._parties)) as executor:
            list(executor.map(lambda party: party.stop(), self._parties))

    def settings(self, agency: str, *, location: bool = True) -> Settings:
        """A configuration that lacks only `database` and `soap`."""
        operators: Settings = {name: operator.settings for name, operator in self.operators.items()}
        regions = [NATIONAL, *REGIONS] if AGENCIES[agency].sessions else [NATIONAL]
        settings = {
            "agency": agency,
            "operator": operators,
            "dispatch": [self.destination(region) for region in regions],
        }
        if location:
            settings["epos"] = {"url": self.epos.endpoint}
            for name, dloc in self.dloc.items():
                operators[name]["dloc_url"] = dloc.endpoint
        return settings | ({"service": list(map(self.service, SERVICES))} if self.services else {})

    def service(self, agency: ServiceName, region: int = NATIONAL) -> Settings:
        """Returns a [[service]]. Its made-up telephone number ends in the service's own."""
        assert self.services
        return ({"region": region} if region else {}) | {
            "agency": agency,
            "urls": [self.services.url(f"{path}/{agency}") for path in dispatch_paths(region)],
            "telephone": f"+420500000{AGENCIES[agency].numbers[-1]}",
        }

    def destination(self, region: int, **more: Any) -> Settings:
        urls = list(map(self._vendors.get(region, self.dispatch).url, dispatch_paths(region)))
        return ({"region": region} if region else {}) | {"urls": urls} | more


def dispatch_paths(region: int) -> tuple[str, str]:
    """Where the simulated dispatch system of a region listens."""
    name = region or "national"
    return f"/{name}/primary", f"/{name}/backup"


def region_of_path(path: str) -> int:
    name = path.strip("/").partition("/")[0]
    return int(name) if name.isdecimal() else NATIONAL


def service_of_path(path: str) -> str:
    """Returns the service that listens at the path, or nothing for a dispatch system."""
    last = path.rpartition("/")[2]
    return last if last in SERVICES else ""


def merged(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> Settings:
    """Tables are merged key by key, and None removes a key."""
    result = dict(settings)
    for key, value in changes.items():
        if isinstance(value, Mapping):
            value = merged(result.get(key, {}), value)
        result[key] = value
    return {key: value for key, value in result.items() if value is not None}
