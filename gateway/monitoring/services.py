"""Reads how the responding services are doing, and which incidents they have not taken."""

from collections import defaultdict

from gateway.centre import peers
from gateway.centre.reading import incidents
from gateway.centre.step import Step
from gateway.geo.regions import NATIONAL
from gateway.http_client import public_url
from gateway.monitoring.overview import ServiceState, UntakenIncidents


def read_services(step: Step) -> list[ServiceState]:
    services = step.config.services
    names = {url: peers.name_of_service(public_url(url)) for each in services for url in each.urls}
    calls = peers.of_urls(step, list(names.values())) if names else {}
    return [
        ServiceState(
            each.agency,
            each.region or NATIONAL,
            {public_url(url): calls[names[url]] for url in each.urls},
        )
        for each in services
    ]


def read_untaken(step: Step) -> list[UntakenIncidents]:
    piles = defaultdict(list)
    for each in incidents.untaken(step):
        piles[each.party, each.region, each.desk_region].append(each)
    return [
        UntakenIncidents(
            party,
            region,
            desk_region,
            incidents.telephone_of(step.config, party, region),
            [each.public_id for each in pile],
            max(0, step.age(pile[0].owed_since)),
        )
        for (party, region, desk_region), pile in piles.items()
    ]
