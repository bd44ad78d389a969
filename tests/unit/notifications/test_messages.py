"""What a channel is told, and when."""

from datetime import UTC, datetime, timedelta

from gateway.config.sections import NotifySettings
from gateway.monitoring.problems import ALERTS, OF_SCRAPING
from gateway.notifications.advice import advice_for
from gateway.notifications.messages import due
from gateway.store.tables import KnownProblem, Notice

NOW = datetime(2026, 7, 1, 12, tzinfo=UTC)


def ago(seconds):
    return NOW - timedelta(seconds=seconds)


def problem(name, age=60, **more):
    usual = {"alert": name.partition("/")[0], "region": None, "is_critical": True, "size": 1}
    return KnownProblem(id=name, text=f"{name}.", began_at=ago(age), seen_at=NOW, **usual | more)


def told(name, age):
    return Notice(channel_id="", problem_id=name, text=f"{name}.", sent_at=ago(age))


def names(problems, notices=(), **settings):
    found = due(NotifySettings(url="x://", **settings), problems, notices, [], NOW)
    ended = [each.problem_id for each in found.ended]
    return [each.id for each in found.begun], [each.id for each in found.going_on], ended


def test_a_problem_waits_a_moment_and_takes_the_younger_ones_along():
    assert names([problem("A", 2)]) == ([], [], [])
    assert names([problem("A", 3), problem("B", 1), problem("C", 0)]) == (["A", "B"], [], [])


def test_it_is_repeated_until_it_is_acknowledged_and_its_end_is_told():
    assert names([problem("A")], [told("A", 899)]) == ([], [], [])
    assert names([problem("A")], [told("A", 900)]) == ([], ["A"], [])
    assert names([problem("A", acknowledged_by="eva")], [told("A", 9000)]) == ([], [], [])
    assert names([], [told("A", 1)]) == ([], [], ["A"])


def test_a_channel_gets_its_level_its_region_and_what_is_common():
    problems = [problem("A"), problem("B", is_critical=False), problem("C", region=19)]
    assert names(problems)[0] == ["A", "C"]
    assert names(problems, level="warning", region=116)[0] == ["A", "B"]
    assert names(problems, region=19)[0] == ["A", "C"]


def test_a_storm_is_one_message_of_bounded_length():
    storm = [problem(f"IzsLinkDown/{n}", is_critical=False) for n in range(500)]
    channel = NotifySettings(url="x://", level="warning")
    found = due(channel, [*storm, problem("IzsNoWorker")], [], [], NOW)
    assert found.title("155") == "SMS 155: CRITICAL: IzsNoWorker and 1 more"
    assert found.body().startswith("New: IzsNoWorker, critical, since 2026-07-01 13:59:00 CEST\n")
    assert "And 471 more." in found.body()


def test_every_alert_says_what_to_do():
    assert [each.name for each in ALERTS if not advice_for(each.name)] == [
        a.name for a in OF_SCRAPING
    ]
