"""What in an overview needs a person. Each problem names the alert that watches for it."""

from collections.abc import Iterator
from dataclasses import dataclass

from gateway.monitoring.overview import Overview, QueueName
from gateway.monitoring.wording import counted, duration, region_name

QUEUE_TITLES: dict[QueueName, str] = {
    "dispatch": "Waiting for dispatch",
    "operator": "Waiting for an operator",
    "location": "Waiting for a location",
}
# A location query may rightly take 30 s.
STALE_AFTER: dict[QueueName, float] = {"dispatch": 30, "operator": 30, "location": 60}


@dataclass(frozen=True)
class Problem:
    alert: str
    text: str
    is_critical: bool = False


def problems_of(overview: Overview) -> list[Problem]:
    """The critical ones first."""
    found = [*_of_nodes(overview), *_of_work(overview), *_of_peers(overview)]
    return sorted(found, key=lambda problem: not problem.is_critical)


def _of_nodes(overview: Overview) -> Iterator[Problem]:
    if waiting := overview.database.commits_waiting:
        text = f"A standby holds up {counted(waiting, 'commit')}, so no SMS is acknowledged."
        yield Problem("IzsCommitsWaitOnStandby", text, is_critical=True)
    for node in overview.nodes:
        if not node.is_alive:
            text = f"Node {node.name} has been silent for {duration(node.age)}."
            yield Problem("IzsNodeSilent", text)
    if not any(node.is_alive for node in overview.nodes):
        yield Problem("IzsNoWorker", "No worker is running, so no SMS moves.", is_critical=True)
        return
    for operator, links in overview.links.items():
        down = [link for link in links if not link.is_up]
        if len(down) == len(links):
            reason = down[0].reason if down else "no running node has it configured"
            text = f"No node has a link to {operator}: {reason}."
            yield Problem("IzsOperatorUnreachable", text, is_critical=True)
            continue
        for link in down:
            yield Problem("IzsLinkDown", f"{link.node} has no link to {operator}: {link.reason}.")


def _of_work(overview: Overview) -> Iterator[Problem]:
    for queue, pile in overview.backlog.items():
        if pile.age > STALE_AFTER[queue]:
            text = f"{QUEUE_TITLES[queue]}: {pile.count:,}, the oldest for {duration(pile.age)}."
            yield Problem("IzsBacklogOld", text, is_critical=True)
    for each in overview.regions:
        name = region_name(each.region)
        if count := each.failed_sms.count:
            text = f"{name}: dispatch has not taken {count:,} SMS."
            yield Problem("IzsSmsUndelivered", text, is_critical=True)
        if count := each.failed_other.count:
            items = counted(count, "report or location", "reports or locations")
            yield Problem("IzsDeliveriesFailed", f"{name}: dispatch has not taken {items}.")
        if count := each.held.count:
            text = f"{counted(count, 'session')} held, for up to {duration(each.held.age)}"
            yield Problem("IzsSessionsHeld", f"{name}: {text}.")
        if count := each.dispatcher_silent:
            text = f"{name}: a dispatcher owes an answer in {counted(count, 'session')}."
            yield Problem("IzsDispatcherSilent", text)


def _of_peers(overview: Overview) -> Iterator[Problem]:
    for url, call in {each.url: each.last_call for each in overview.urls}.items():
        if call.health == "down":
            yield Problem("IzsDispatchUrlFailing", f"{url} is failing: {call.error}.")
    for source in overview.sources:
        if source.last_call.health == "down":
            # The error names its source.
            operator = f"{source.operator}: " if source.operator else ""
            yield Problem("IzsSourceFailing", f"{operator}{source.last_call.error}.")
