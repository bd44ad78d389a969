"""The one list of what needs a person. `status`, the console and deploy/alerts.yml follow from it.

Each alert says the same thing twice: as a Prometheus rule, and as a function of the overview.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

from gateway.common.language import thousands, to_translate, tr, trn
from gateway.config.certificates import WARNING_SECONDS
from gateway.monitoring.alerts import Alert, Case, Finder, Problem
from gateway.monitoring.overview import HEARTBEAT, SILENT_AFTER, Overview, QueueName
from gateway.monitoring.stored_texts import translated
from gateway.monitoring.wording import (
    CAUSES,
    SET_ASIDE_KINDS,
    duration,
    local_time,
    recipient_name,
    region_name,
)

QUEUE_TITLES: dict[QueueName, str] = {
    "dispatch": to_translate("Waiting for dispatch"),
    "operator": to_translate("Waiting for an operator"),
    "location": to_translate("Waiting for a location"),
}
# A location query may rightly take 30 s.
STALE_AFTER: dict[QueueName, float] = {"dispatch": 30, "operator": 30, "location": 60}
MOST_REFUSED_LOGINS = 20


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
    found = [alert.problem(case) for alert in ALERTS for case in alert.find(overview)]
    return sorted(found, key=lambda problem: not problem.is_critical)


def _alert(
    name: str, summary: str, rule: str, *, is_critical: bool = False, after: str = ""
) -> Callable[[Finder], None]:
    return lambda find: ALERTS.append(Alert(name, summary, rule, is_critical, after, find))


def _dated(problem: str, age: float | None) -> str:
    """Adds the age to a problem that is known only from a past attempt, and may be over."""
    return problem + " " + tr("Last tried %(age)s ago.", age=duration(age or 0))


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
def _senders_stranded(overview: Overview) -> Iterator[Case]:
    for (region, cause), pile in overview.stranded_piles().items():
        yield Case(
            trn(
                "%(region)s: %(count)s sender stranded for up to %(age)s: %(cause)s.",
                "%(region)s: %(count)s senders stranded for up to %(age)s: %(cause)s.",
                pile.count,
                region=region_name(region) or tr("No region yet"),
                age=duration(pile.age),
                cause=tr(CAUSES[cause]),
            ),
            cause,
            region,
            pile.count,
        )


@_alert(
    "IzsIncidentUntaken",
    "{{ $labels.service }} has not taken {{ $value }} incidents of region {{ $labels.region }}",
    f"{_max('untaken_incidents')} > 0",
    is_critical=True,
)
def _incidents_untaken(overview: Overview) -> Iterator[Case]:
    for each in overview.untaken:
        problem = tr(
            "%(name)s has not taken %(incidents)s for up to %(age)s.",
            name=recipient_name(each.party, each.region),
            incidents=", ".join(each.public_ids[:3]) + ", …" * (len(each.public_ids) > 3),
            age=duration(each.age),
        )
        ring = (
            f"{tr('Telephone them:')} {each.telephone}" if each.telephone else tr("Telephone them.")
        )
        subject = f"{each.party} {each.region}"
        yield Case(f"{problem} {ring}", subject, each.desk_region, len(each.public_ids))


@_alert(
    "IzsCommitsWaitOnStandby",
    "Commits wait for a standby, so no SMS is acknowledged",
    f"{_max('database_commits_waiting')} > 0",
    is_critical=True,
    after="15s",
)
def _commits_wait(overview: Overview) -> Iterator[Case]:
    if waiting := overview.database.commits_waiting:
        yield Case(
            trn(
                "A standby holds up %(count)s commit, so no SMS is acknowledged.",
                "A standby holds up %(count)s commits, so no SMS is acknowledged.",
                waiting,
            )
        )


@_alert(
    "IzsNoSynchronousStandby",
    "The primary runs alone, so losing it can lose SMS",
    "min without (instance) (izs_database_synchronous_replication) == 0 "
    f"unless {_max('database_standby_expected')} == 0",
    after="1m",
)
def _no_standby(overview: Overview) -> Iterator[Case]:
    if overview.database.expects_standby and not overview.database.commits_are_synchronous:
        yield Case(tr("No standby confirms commits, so losing the primary can lose SMS."))


@_alert(
    "IzsNoWorker",
    "No worker is running, so no SMS moves",
    f"{_max('nodes_alive')} == 0",
    is_critical=True,
    after="15s",
)
def _no_worker(overview: Overview) -> Iterator[Case]:
    if not any(node.is_alive for node in overview.nodes):
        yield Case(tr("No worker is running, so no SMS moves."))


@_alert(
    "IzsNodeSilent",
    "The worker of {{ $labels.node }} has stopped reporting",
    f"min without (instance) (izs_node_age_seconds) > {SILENT_AFTER}",
    after="1m",
)
def _nodes_silent(overview: Overview) -> Iterator[Case]:
    for node in overview.nodes:
        if not node.is_alive:
            yield Case(
                tr(
                    "Node %(name)s has been silent for %(age)s.",
                    name=node.name,
                    age=duration(node.age),
                ),
                node.name,
            )


@_alert(
    "IzsReloadIncomplete",
    "{{ $labels.node }} has not taken up its configuration file",
    f"{_max('node_reload_incomplete')} > 0",
)
def _reload_incomplete(overview: Overview) -> Iterator[Case]:
    for node in overview.nodes:
        if node.reload_problem:
            yield Case(
                tr("The reload of %(name)s: %(cause)s", name=node.name, cause=node.reload_problem),
                node.name,
            )


@_alert(
    "IzsConfigurationsDiffer",
    "The nodes run {{ $value }} different configurations",
    f"{_max('configurations')} > 1",
    after="5m",
)
def _configurations_differ(overview: Overview) -> Iterator[Case]:
    if len(overview.configurations) > 1:
        runs = (f"{n.name} {n.configuration}" for n in overview.nodes if n.configuration)
        yield Case(
            tr(
                "The configuration here is %(own)s, but the nodes run: %(nodes)s. Reload them.",
                own=overview.configuration,
                nodes=", ".join(runs),
            )
        )


@_alert(
    "IzsSettingsIgnored",
    "{{ $value }} settings that were made on screen clash with the file, and do not hold",
    f"{_max('settings_ignored')} > 0",
)
def _settings_ignored(overview: Overview) -> Iterator[Case]:
    for clash in overview.ignored_settings:
        yield Case(
            tr("This setting clashes with the file, and does not hold: %(cause)s.", cause=clash),
            clash.partition(" ")[0],
        )


@_alert(
    "IzsNoRegions",
    "{{ $labels.node }} cannot find the region of any position, so SMS go to the wrong regions",
    f"{_max('node_lacks_regions')} > 0",
    is_critical=True,
)
def _no_regions(overview: Overview) -> Iterator[Case]:
    for node in filter(overview.lacks_regions, overview.nodes):
        problem = tr(
            "Node %(name)s has no boundaries and no working GIS, so SMS go to the wrong regions. "
            "Run `izs-gateway boundaries --out FILE`, and name that file in location.boundaries.",
            name=node.name,
        )
        yield Case(problem, node.name)


@_alert(
    "IzsWorkStalled",
    "The worker of {{ $labels.node }} lives, but its work does not move",
    f"{_max('node_stalled_tasks')} > 0",
    is_critical=True,
)
def _work_stalled(overview: Overview) -> Iterator[Case]:
    for node in overview.nodes:
        if node.stalled:
            yield Case(
                tr(
                    "Node %(name)s lives, but this does not move: %(tasks)s.",
                    name=node.name,
                    tasks=", ".join(node.stalled),
                ),
                node.name,
            )


@_alert(
    "IzsItemsSetAside",
    "{{ $value }} items of {{ $labels.queue }} have failed in the gateway's own code",
    f"{_max('set_aside_items')} > 0",
    is_critical=True,
)
def _items_set_aside(overview: Overview) -> Iterator[Case]:
    for queue, count in overview.set_aside.items():
        if count:
            yield Case(
                tr(
                    "Set aside after a fault in the gateway: %(what)s (%(count)s).",
                    what=tr(SET_ASIDE_KINDS[queue]),
                    count=thousands(count),
                ),
                queue,
                size=count,
            )


@_alert(
    "IzsOperatorUnreachable",
    "No node has a link to {{ $labels.operator }}",
    f"{_max('operator_links')} == 0 unless on (job) izs_nodes_alive == 0",
    is_critical=True,
    after="30s",
)
def _operators_unreachable(overview: Overview) -> Iterator[Case]:
    has_worker = any(node.is_alive for node in overview.nodes)
    for operator, links in overview.links.items():
        if has_worker and not overview.bound(operator):
            reason = tr("no running node has it configured")
            if links:
                reason = translated(links[0].reason)
            yield Case(
                tr("No node has a link to %(name)s: %(cause)s.", name=operator, cause=reason),
                operator,
            )


@_alert(
    "IzsLinkDown",
    "{{ $labels.node }} has no link to {{ $labels.operator }}",
    f"{_max('link_up')} == 0 unless on (job, operator) izs_operator_links == 0",
    after="2m",
)
def _links_down(overview: Overview) -> Iterator[Case]:
    for operator, links in overview.links.items():
        for link in links:
            if overview.bound(operator) and not link.is_up:
                yield Case(
                    tr(
                        "%(node)s has no link to %(name)s: %(cause)s.",
                        node=link.node,
                        name=operator,
                        cause=translated(link.reason),
                    ),
                    f"{link.node} {operator}",
                )


@_alert(
    "IzsLinkQuiet",
    "{{ $labels.operator }} is bound, but has brought nothing for {{ $value | humanizeDuration }}",
    f"{_max('operator_quiet_seconds')} > {_max('operator_quiet_limit_seconds')} "
    "unless on (job, operator) izs_operator_links == 0",
)
def _links_quiet(overview: Overview) -> Iterator[Case]:
    for each in overview.operators:
        if each.quiet_after and each.quiet_for > each.quiet_after and overview.bound(each.name):
            yield Case(
                tr(
                    "%(name)s is bound, but has brought nothing for %(age)s.",
                    name=each.name,
                    age=duration(each.quiet_for),
                ),
                each.name,
            )


@_alert(
    "IzsOperatorRefusing",
    "{{ $labels.operator }} refuses our SMS, so its customers get no answer",
    f"{_max('operator_refusing')} > 0",
    is_critical=True,
)
def _operators_refusing(overview: Overview) -> Iterator[Case]:
    for each in overview.operators:
        if each.refusal:
            problem = tr(
                "The last SMS by %(name)s was not sent: %(cause)s.",
                name=each.name,
                cause=translated(each.refusal),
            )
            yield Case(_dated(problem, each.refusal_age), each.name)


@_alert(
    "IzsTestSmsFailed",
    "The test SMS by {{ $labels.operator }} was not delivered",
    f"{_max('test_sms_failed')} > 0",
    is_critical=True,
)
def _test_sms_failed(overview: Overview) -> Iterator[Case]:
    for each in overview.operators:
        if each.test_sms_error:
            problem = tr(
                "The test SMS by %(name)s was not delivered: %(cause)s.",
                name=each.name,
                cause=translated(each.test_sms_error),
            )
            yield Case(_dated(problem, each.test_sms_age), each.name)


@_alert(
    "IzsBacklogOld",
    "Work has waited {{ $value | humanizeDuration }} in the {{ $labels.queue }} queue",
    " or ".join(
        _max(f'backlog_age_seconds{{queue="{queue}"}}') + f" > {seconds}"
        for queue, seconds in STALE_AFTER.items()
    ),
    is_critical=True,
)
def _backlogs_old(overview: Overview) -> Iterator[Case]:
    for queue, pile in overview.backlog.items():
        if pile.age > STALE_AFTER[queue]:
            yield Case(
                tr(
                    "%(queue)s: %(count)s, the oldest for %(age)s.",
                    queue=tr(QUEUE_TITLES[queue]),
                    count=thousands(pile.count),
                    age=duration(pile.age),
                ),
                queue,
            )


@_alert(
    "IzsSmsUndelivered",
    "Dispatch of region {{ $labels.region }} has not taken {{ $value }} SMS",
    _max('failed_deliveries{kind="sms"}') + " > 0",
    is_critical=True,
)
def _sms_undelivered(overview: Overview) -> Iterator[Case]:
    for each in overview.regions:
        if count := each.failed_sms.count:
            yield Case(
                tr(
                    "%(region)s: dispatch has not taken %(count)s SMS.",
                    region=region_name(each.region),
                    count=thousands(count),
                ),
                region=each.region,
                size=count,
            )


@_alert(
    "IzsDeliveriesFailed",
    "Dispatch of region {{ $labels.region }} has not taken {{ $value }} reports or locations",
    _max('failed_deliveries{kind="other"}') + " > 0",
    after="2m",
)
def _deliveries_failed(overview: Overview) -> Iterator[Case]:
    for each in overview.regions:
        if count := each.failed_other.count:
            yield Case(
                trn(
                    "%(region)s: dispatch has not taken %(count)s report or location.",
                    "%(region)s: dispatch has not taken %(count)s reports or locations.",
                    count,
                    region=region_name(each.region),
                ),
                region=each.region,
            )


@_alert(
    "IzsDispatchUnreachable",
    "Region {{ $labels.region }} cannot be reached: every URL is failing, or its desk is empty",
    f"{_max('dispatch_up')} == 0",
    is_critical=True,
    after="30s",
)
def _dispatch_unreachable(overview: Overview) -> Iterator[Case]:
    for each in overview.regions:
        region = region_name(each.region)
        if each.is_reachable is False and each.is_desk:
            yield Case(tr("%(region)s: nobody is at its desk.", region=region), region=each.region)
        elif each.is_reachable is False:
            problem = tr("%(region)s: every URL of its dispatch system is failing.", region=region)
            yield Case(_dated(problem, each.failure_age), region=each.region)


@_alert(
    "IzsDispatchUrlFailing",
    "The last call of {{ $labels.url }} failed",
    f"{_max('dispatch_url_up')} == 0",
    after="2m",
)
def _urls_failing(overview: Overview) -> Iterator[Case]:
    by_error, calls = defaultdict(list), {each.url: each.last_call for each in overview.urls}
    for url, call in calls.items():
        if call.health == "down":
            regions = {each.region for each in overview.urls if each.url == url}
            by_error[call.error, regions.pop() if len(regions) == 1 else None].append(url)
    for (error, region), urls in by_error.items():
        named = ", ".join(urls[:2])
        if urls[2:]:
            named = tr("%(urls)s and %(count)s more", urls=named, count=len(urls) - 2)
        problem = trn(
            "%(urls)s is failing: %(cause)s.",
            "%(urls)s are failing: %(cause)s.",
            len(urls),
            urls=named,
            cause=translated(error),
        )
        yield Case(_dated(problem, min(calls[url].age or 0 for url in urls)), region=region)


@_alert(
    "IzsExchangeDown",
    "The exchange gets no substitute calls, so dispatchers must watch the desk",
    f"{_max('exchange_up')} == 0",
    is_critical=True,
    after="30s",
)
def _exchange_down(overview: Overview) -> Iterator[Case]:
    if overview.exchange and not overview.exchange.is_up:
        error = next(iter(overview.exchange.errors.values()), None)
        cause = translated(error) or tr("no node's exchange process is running")
        yield Case(tr("The exchange gets no calls for SMS: %(cause)s.", cause=cause))


@_alert(
    "IzsServiceUnreachable",
    "Every URL of the service {{ $labels.service }} for region {{ $labels.region }} is failing",
    f"{_max('service_up')} == 0",
    after="2m",
)
def _services_unreachable(overview: Overview) -> Iterator[Case]:
    for each in (each for each in overview.services if not each.is_reachable):
        last = min(each.calls.values(), key=lambda call: call.age or 0)
        name = recipient_name(each.agency, each.region)
        problem = tr("%(name)s is failing: %(cause)s.", name=name, cause=translated(last.error))
        yield Case(_dated(problem, last.age), f"{each.agency} {each.region}")


@_alert(
    "IzsSourceFailing",
    "The last query of {{ $labels.source }} {{ $labels.operator }} failed",
    f"{_max('source_up')} == 0",
    after="2m",
)
def _sources_failing(overview: Overview) -> Iterator[Case]:
    for source in overview.sources:
        if source.last_call.health == "down":
            problem = tr(
                "%(name)s is failing: %(cause)s.",
                name=source.name,
                cause=translated(source.last_call.error),
            )
            yield Case(_dated(problem, source.last_call.age), source.name)


@_alert(
    "IzsSessionsHeld",
    "{{ $value }} senders wait for a dispatcher in region {{ $labels.region }}",
    _max('sessions{state="held"}') + " > 0",
    after="30s",
)
def _sessions_held(overview: Overview) -> Iterator[Case]:
    for each in overview.regions:
        if count := each.held.count:
            yield Case(
                trn(
                    "%(region)s: %(count)s session held, for up to %(age)s.",
                    "%(region)s: %(count)s sessions held, for up to %(age)s.",
                    count,
                    region=region_name(each.region),
                    age=duration(each.held.age),
                ),
                region=each.region,
            )


@_alert(
    "IzsDispatcherSilent",
    "A dispatcher of region {{ $labels.region }} owes an answer",
    _max('sessions_flagged{flag="DISPATCHER_SILENT"}') + " > 0",
)
def _dispatchers_silent(overview: Overview) -> Iterator[Case]:
    for each in overview.regions:
        if count := each.dispatcher_silent:
            yield Case(
                trn(
                    "%(region)s: a dispatcher owes an answer in %(count)s session.",
                    "%(region)s: a dispatcher owes an answer in %(count)s sessions.",
                    count,
                    region=region_name(each.region),
                ),
                region=each.region,
            )


@_alert(
    "IzsRepliesFailing",
    "{{ $value }} SMS to phones could not be sent in the last 15 minutes",
    _max('recent_events{kind="send_failed"}') + " > 0",
)
def _replies_failing(overview: Overview) -> Iterator[Case]:
    if count := overview.recent_events["send_failed"]:
        yield Case(
            tr(
                "%(count)s SMS to phones could not be sent in the last 15 minutes.",
                count=thousands(count),
            )
        )


@_alert(
    "IzsLoginsRefused",
    "Many logins to {{ $labels.service }} are refused",
    f"{_max('recent_refused_logins')} > {MOST_REFUSED_LOGINS}",
)
def _logins_refused(overview: Overview) -> Iterator[Case]:
    for service, count in overview.refused_logins.items():
        if count > MOST_REFUSED_LOGINS:
            yield Case(
                tr(
                    "%(count)s logins to %(name)s were refused in the last 10 minutes.",
                    count=thousands(count),
                    name=service,
                ),
                service,
            )


@_alert(
    "IzsCertificateExpired",
    "The certificate of {{ $labels.key }} has expired",
    "min without (instance) (izs_certificate_left_seconds) <= 0",
    is_critical=True,
)
def _certificates_expired(overview: Overview) -> Iterator[Case]:
    for each in overview.certificates:
        if each.seconds_left <= 0:
            at = local_time(each.expires_at)
            text = tr("The certificate of %(key)s expired on %(time)s.", key=each.key, time=at)
            yield Case(text, each.key)


@_alert(
    "IzsCertificateExpiring",
    "The certificate of {{ $labels.key }} expires in {{ $value | humanizeDuration }}",
    f"min without (instance) (izs_certificate_left_seconds) > 0 < {WARNING_SECONDS}",
)
def _certificates_expiring(overview: Overview) -> Iterator[Case]:
    for each in overview.certificates:
        if 0 < each.seconds_left < WARNING_SECONDS:
            at = local_time(each.expires_at)
            text = tr("The certificate of %(key)s expires on %(time)s.", key=each.key, time=at)
            yield Case(text, each.key)


@_alert(
    "IzsChannelFailing",
    "{{ $labels.channel }} takes no message, so it would wake nobody",
    _max(f'channel_failing{{channel!="{HEARTBEAT}"}}') + " > 0",
    is_critical=True,
)
def _channels_failing(overview: Overview) -> Iterator[Case]:
    for each in overview.channels:
        if each.name != HEARTBEAT:
            text = tr("%(name)s takes no message: %(cause)s.", name=each.name, cause=each.error)
            yield Case(text, each.name)


@_alert(
    "IzsHeartbeatFailing",
    "The watcher of the heartbeat cannot be reached",
    _max(f'channel_failing{{channel=~"{HEARTBEAT}"}}') + " > 0",
)
def _heartbeat_failing(overview: Overview) -> Iterator[Case]:
    for each in overview.channels:
        if each.name == HEARTBEAT:
            cause = translated(each.error)
            yield Case(tr("The heartbeat does not reach its watcher: %(cause)s.", cause=cause))
