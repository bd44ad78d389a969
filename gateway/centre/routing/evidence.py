"""What each source has said of a session's region, judged by the rule of the best position."""

from collections.abc import Sequence
from datetime import timedelta

from gateway.centre.positions import fixes_of
from gateway.centre.routing.region_choice import Choice, Evidence
from gateway.centre.step import Step
from gateway.config import Config
from gateway.config.values import SOURCES, Source
from gateway.geo.fixes import Best, Fix, best_fix
from gateway.sms.numbers import is_phone_number
from gateway.sources.region_finder import why_no_region
from gateway.store.tables import LocationQuery, Session, StoredFinding


def weigh(step: Step, session: Session) -> tuple[dict[Source, Evidence], Choice | None]:
    """Also returns what is to decide if no source gives a region."""
    asked = step.state_of(session.phone).first_queries(session)
    answered = {query.source for query in asked if query.finding_id or query.code == 0}
    awaited = {query.source for query in asked if not query.finished_at} - answered
    # Nobody asks for AML: a handset may send one, or a better one, at any time.
    if is_phone_number(session.phone):
        awaited.add("AML")
    findings = _findings(step, session)
    fixes = fixes_of(step, findings)
    usable = [fix for fix, finding in fixes.items() if fix.region and _may_route(step, finding)]
    evidence = {}
    for source in SOURCES:
        if source == "EPOS":
            found = next((f for f in findings[::-1] if f.source == source and f.region), None)
        else:
            best = _best(step, [fix for fix in usable if fix.source == source])
            found = fixes[best.fix] if best and best.is_fresh else None
        evidence[source] = Evidence(
            region=found.region if found else None,
            inside_one_region=found is not None and found.inside_one_region,
            may_answer=source in awaited,
            wait=wait_for(step.config, source),
            lack="" if found else _lack(step, source, fixes, asked),
        )
    order = step.config.sessions.order
    wifi = _by_wifi(step, list(fixes)) if "AML" in order else None
    return evidence, wifi or _by_old_fix(
        step, [fix for fix in usable if fix.source in order], fixes
    )


def is_news(step: Step, session: Session, finding: StoredFinding) -> bool:
    """Whether it has changed the region in which its source now has the phone."""
    others = [
        f for f in _findings(step, session) if f.source == finding.source and f is not finding
    ]
    fixes = fixes_of(step, [*others, finding])
    best = _best(step, list(fixes))
    before = _best(step, [fix for fix in fixes if fixes[fix] is not finding])
    if not (best and best.is_fresh and fixes[best.fix] is finding):
        return False
    return not (before and before.is_fresh and before.fix.region == finding.region)


def wait_for(config: Config, source: Source) -> float:
    wait = config.sessions.wait_for(source)
    return wait if source == "AML" else min(wait, config.location.timeout_of(source))


def _findings(step: Step, session: Session) -> list[StoredFinding]:
    """Oldest first. AML often comes before the SMS; an older DLOC or EPOS answer is asked anew."""
    since = session.started_at - timedelta(seconds=step.config.location.subscription_back)
    findings = step.state_of(session.phone).newest_findings(since)
    return [f for f in findings if f.source == "AML" or f.received_at >= session.started_at]


def _best(step: Step, fixes: Sequence[Fix]) -> Best | None:
    return best_fix(fixes, step.now, step.config.location.max_age)


def _may_route(step: Step, finding: StoredFinding) -> bool:
    needs_satellites = finding.source == "AML" and step.config.agency.only_satellite_aml_routes
    return finding.satellite or not needs_satellites


def _by_wifi(step: Step, fixes: Sequence[Fix]) -> Choice | None:
    if not (limit := step.config.sessions.max_wifi_radius):
        return None
    indoors = [fix for fix in fixes if fix.region and fix.content.get("method") in ("W", "F")]
    best = _best(step, [fix for fix in indoors if fix.content.get("radius", limit + 1) <= limit])
    if not (best and best.is_fresh):
        return None
    region = best.fix.region
    return Choice("AML", region, f"a Wi-Fi or fused fix within {limit} m gave region {region}")


def _by_old_fix(
    step: Step, usable: Sequence[Fix], fixes: dict[Fix, StoredFinding]
) -> Choice | None:
    if not (best := _best(step, usable)):
        return None
    source, region = fixes[best.fix].source, best.fix.region
    return Choice(source, region, f"so the old {source} fix gave region {region}")


def _lack(
    step: Step, source: Source, fixes: dict[Fix, StoredFinding], asked: Sequence[LocationQuery]
) -> str:
    own = [fix for fix in fixes if fix.source == source]
    if not own:
        return next((each.error for each in asked if each.source == source and each.error), "")
    if not (placed := [fix for fix in own if fix.region]):
        return f"it gave a position, but {why_no_region(step.config.location)}"
    if not (best := _best(step, [fix for fix in placed if _may_route(step, fixes[fix])])):
        return "its fix is not from satellites"
    if best.reason == "wrong clock":
        return "the handset's clock is wrong"
    return f"its fix is {step.age(best.fix.taken_at) / 60:.0f} min old"
