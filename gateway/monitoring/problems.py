"""The one list of what needs a person. `status`, the console and deploy/alerts.yml follow from it.

Each alert says the same thing twice: as a Prometheus rule, and as a function of the overview.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from gateway.monitoring.overview import SILENT_AFTER, Overview, QueueName
from gateway.monitoring.wording import CAUSES, counted, duration, region_name

QUEUE_TITLES: dict[QueueName, str] = {
    "dispatch": "Waiting for dispatch",
    "operator": "Waiting for an operator",
    "location": "Waiting for a location",
}
# A location query may rightly take 30 s.
STALE_AFTER: dict[QueueName, float] = {"dispatch": 30, "operator": 30, "location": 60}
MOST_REFUSED_LOGINS = 20

Finder = Callable[[Overview], Iterable[str]]


@dataclass(frozen=True)
class Problem:
    alert: str
    text: str
    is_critical: bool = False


@dataclass(frozen=True)
class Alert:
    name: str
    summary: str
    rule: str
    is_critical: bool = False
    after: str = ""  # how long the rule must hold before Prometheus wakes anyone
    find: Finder = lambda _: ()

    def problem(self, text: str) -> Problem:
        return Problem(self.name, text, self.is_critical)


DATABASE_DOWN = Alert(
    "IzsDatabaseDown",
    "{{ $labels.instance }} cannot use the database",
    "izs_database_up == 0",
    is_critical=True,
    after="30s",
)
# Only Prometheus can know that it cannot reach a node.
OF_SCRAPING = (
    Alert(
        "IzsNodeUnreachable",
        "{{ $labels.instance }} does not answer",
        'up{job=~"izs.*"} == 0',
        after="1m",
    ),
    Alert(
        "IzsAllNodesUnreachable",
        "No node answers, so dispatchers cannot reply and no other alert can fire",
        'max by (job) (up{job=~"izs.*"}) == 0 or absent(up{job=~"izs.*"})',
        is_critical=True,
        after="30s",
    ),
)
ALERTS = [*OF_SCRAPING, DATABASE_DOWN]


def problems_of(overview: Overview) -> list[Problem]:
    """The critical ones first."""
    found = [alert.problem(text) for alert in ALERTS for text in alert.find(overview)]
    return sorted(found, key=lambda problem: not problem.is_critical)


def _alert(
    name: str, summary: str, rule: str, *, is_critical: bool = False, after: str = ""
) -> Callable[[Finder], None]:
    return lambda find: ALERTS.append(Alert(name, summary, rule, is_critical, after, find))


def _max(gauge: str) -> str:
    """Each node reports the gauges of the whole deployment."""
    return f"max without (instance) (izs_{gauge})"


@_alert(
    "IzsSenderStranded",
    "A sender in region {{ $labels.region }} has waited {{ $value | humanizeDuration }}: "
    "{{ $labels.cause }}",
    f"{_max('stranded_age_seconds')} > 0",
    is_critical=True,
)
def _senders_stranded(overview: Overview) -> Iterator[str]:
    for (region, cause), pile in overview.stranded_piles().items():
        yield (
            f"{region_name(region) or 'No region yet'}: {counted(pile.count, 'sender')} stranded "
            f"for up to {duration(pile.age)}: {CAUSES[cause]}."
        )


@_alert(
    "IzsCommitsWaitOnStandby",
    "Commits wait for a standby, so no SMS is acknowledged",
    f"{_max('database_commits_waiting')} > 0",
    is_critical=True,
    after="15s",
)
def _commits_wait(overview: Overview) -> Iterator[str]:
    if waiting := overview.database.commits_waiting:
        yield f"A standby holds up {counted(waiting, 'commit')}, so no SMS is acknowledged."


@_alert(
    "IzsNoSynchronousStandby",
    "The primary runs alone, so losing it can lose SMS",
    "min without (instance) (izs_database_synchronous_replication) == 0 "
    f"unless {_max('database_standby_expected')} == 0",
    after="1m",
)
def _no_standby(overview: Overview) -> Iterator[str]:
    if overview.database.expects_standby and not overview.database.commits_are_synchronous:
        yield "No standby confirms commits, so losing the primary can lose SMS."


@_alert(
    "IzsNoWorker",
    "No worker is running, so no SMS moves",
    f"{_max('nodes_alive')} == 0",
    is_critical=True,
    after="15s",
)
def _no_worker(overview: Overview) -> Iterator[str]:
    if not any(node.is_alive for node in overview.nodes):
        yield "No worker is running, so no SMS moves."


@_alert(
    "IzsNodeSilent",
    "The worker of {{ $labels.node }} has stopped reporting",
    f"min without (instance) (izs_node_age_seconds) > {SILENT_AFTER}",
    after="1m",
)
def _nodes_silent(overview: Overview) -> Iterator[str]:
    for node in overview.nodes:
        if not node.is_alive:
            yield f"Node {node.name} has been silent for {duration(node.age)}."


@_alert(
    "IzsWorkStalled",
    "The worker of {{ $labels.node }} lives, but its work does not move",
    f"{_max('node_stalled_tasks')} > 0",
    is_critical=True,
)
def _work_stalled(overview: Overview) -> Iterator[str]:
    for node in overview.nodes:
        if node.stalled:
            yield f"Node {node.name} lives, but this does not move: {', '.join(node.stalled)}."


@_alert(
    "IzsOperatorUnreachable",
    "No node has a link to {{ $labels.operator }}",
    f"{_max('operator_links')} == 0 unless on (job) izs_nodes_alive == 0",
    is_critical=True,
    after="30s",
)
def _operators_unreachable(overview: Overview) -> Iterator[str]:
    has_worker = any(node.is_alive for node in overview.nodes)
    for operator, links in overview.links.items():
        if has_worker and not overview.bound(operator):
            reason = links[0].reason if links else "no running node has it configured"
            yield f"No node has a link to {operator}: {reason}."


@_alert(
    "IzsLinkDown",
    "{{ $labels.node }} has no link to {{ $labels.operator }}",
    f"{_max('link_up')} == 0 unless on (job, operator) izs_operator_links == 0",
    after="2m",
)
def _links_down(overview: Overview) -> Iterator[str]:
    for operator, links in overview.links.items():
        for link in links:
            if overview.bound(operator) and not link.is_up:
                yield f"{link.node} has no link to {operator}: {link.reason}."


@_alert(
    "IzsLinkQuiet",
    "{{ $labels.operator }} is bound, but has brought nothing for {{ $value | humanizeDuration }}",
    f"{_max('operator_quiet_seconds')} > {_max('operator_quiet_limit_seconds')} "
    "unless on (job, operator) izs_operator_links == 0",
)
def _links_quiet(overview: Overview) -> Iterator[str]:
    for each in overview.operators:
        if each.quiet_after and each.quiet_for > each.quiet_after and overview.bound(each.name):
            yield f"{each.name} is bound, but has brought nothing for {duration(each.quiet_for)}."


@_alert(
    "IzsOperatorRefusing",
    "{{ $labels.operator }} refuses our SMS, so its customers get no answer",
    f"{_max('operator_refusing')} > 0",
    is_critical=True,
)
def _operators_refusing(overview: Overview) -> Iterator[str]:
    for each in overview.operators:
        if each.refusal:
            yield f"The last SMS by {each.name} was not sent: {each.refusal}."


@_alert(
    "IzsTestSmsFailed",
    "The test SMS by {{ $labels.operator }} was not delivered",
    f"{_max('test_sms_failed')} > 0",
    is_critical=True,
)
def _test_sms_failed(overview: Overview) -> Iterator[str]:
    for each in overview.operators:
        if each.test_sms_error:
            yield f"The test SMS by {each.name} was not delivered: {each.test_sms_error}."


@_alert(
    "IzsBacklogOld",
    "Work has waited {{ $value | humanizeDuration }} in the {{ $labels.queue }} queue",
    " or ".join(
        _max(f'backlog_age_seconds{{queue="{queue}"}}') + f" > {seconds}"
        for queue, seconds in STALE_AFTER.items()
    ),
    is_critical=True,
)
def _backlogs_old(overview: Overview) -> Iterator[str]:
    for queue, pile in overview.backlog.items():
        if pile.age > STALE_AFTER[queue]:
            yield f"{QUEUE_TITLES[queue]}: {pile.count:,}, the oldest for {duration(pile.age)}."


@_alert(
    "IzsSmsUndelivered",
    "Dispatch of region {{ $labels.region }} has not taken {{ $value }} SMS",
    _max('failed_deliveries{kind="sms"}') + " > 0",
    is_critical=True,
)
def _sms_undelivered(overview: Overview) -> Iterator[str]:
    for each in overview.regions:
        if count := each.failed_sms.count:
            yield f"{region_name(each.region)}: dispatch has not taken {count:,} SMS."


@_alert(
    "IzsDeliveriesFailed",
    "Dispatch of region {{ $labels.region }} has not taken {{ $value }} reports or locations",
    _max('failed_deliveries{kind="other"}') + " > 0",
    after="2m",
)
def _deliveries_failed(overview: Overview) -> Iterator[str]:
    for each in overview.regions:
        if count := each.failed_other.count:
            items = counted(count, "report or location", "reports or locations")
            yield f"{region_name(each.region)}: dispatch has not taken {items}."


@_alert(
    "IzsDispatchUnreachable",
    "Every URL of the dispatch system of region {{ $labels.region }} is failing",
    f"{_max('dispatch_up')} == 0",
    is_critical=True,
    after="30s",
)
def _dispatch_unreachable(overview: Overview) -> Iterator[str]:
    for each in overview.regions:
        if each.is_reachable is False:
            yield f"{region_name(each.region)}: every URL of its dispatch system is failing."


@_alert(
    "IzsDispatchUrlFailing",
    "The last call of {{ $labels.url }} failed",
    f"{_max('dispatch_url_up')} == 0",
    after="2m",
)
def _urls_failing(overview: Overview) -> Iterator[str]:
    by_error = defaultdict(list)
    for url, call in {each.url: each.last_call for each in overview.urls}.items():
        if call.health == "down":
            by_error[call.error].append(url)
    for error, urls in by_error.items():
        others = f" and {len(urls) - 2} more" if urls[2:] else ""
        yield f"{', '.join(urls[:2])}{others} {'are' if urls[1:] else 'is'} failing: {error}."


@_alert(
    "IzsSourceFailing",
    "The last query of {{ $labels.source }} {{ $labels.operator }} failed",
    f"{_max('source_up')} == 0",
    after="2m",
)
def _sources_failing(overview: Overview) -> Iterator[str]:
    for source in overview.sources:
        if source.last_call.health == "down":
            yield f"{source.name} is failing: {source.last_call.error}."


@_alert(
    "IzsSessionsHeld",
    "{{ $value }} senders wait for a dispatcher in region {{ $labels.region }}",
    _max('sessions{state="held"}') + " > 0",
    after="30s",
)
def _sessions_held(overview: Overview) -> Iterator[str]:
    for each in overview.regions:
        if count := each.held.count:
            held = f"{counted(count, 'session')} held, for up to {duration(each.held.age)}"
            yield f"{region_name(each.region)}: {held}."


@_alert(
    "IzsDispatcherSilent",
    "A dispatcher of region {{ $labels.region }} owes an answer",
    _max('sessions_flagged{flag="DISPATCHER_SILENT"}') + " > 0",
)
def _dispatchers_silent(overview: Overview) -> Iterator[str]:
    for each in overview.regions:
        if count := each.dispatcher_silent:
            sessions = counted(count, "session")
            yield f"{region_name(each.region)}: a dispatcher owes an answer in {sessions}."


@_alert(
    "IzsRepliesFailing",
    "{{ $value }} SMS to phones could not be sent in the last 15 minutes",
    _max('recent_events{kind="send_failed"}') + " > 0",
)
def _replies_failing(overview: Overview) -> Iterator[str]:
    if count := overview.recent_events["send_failed"]:
        yield f"{count:,} SMS to phones could not be sent in the last 15 minutes."


@_alert(
    "IzsLoginsRefused",
    "Many logins to {{ $labels.service }} are refused",
    f"{_max('recent_refused_logins')} > {MOST_REFUSED_LOGINS}",
)
def _logins_refused(overview: Overview) -> Iterator[str]:
    for service, count in overview.refused_logins.items():
        if count > MOST_REFUSED_LOGINS:
            yield f"{count:,} logins to {service} were refused in the last 10 minutes."
