from datetime import date, datetime

import pytest

from gateway import reports
from gateway.common.agencies import HZS, PCR, ZZS
from gateway.common.errors import Refusal
from gateway.store.tables import AuditEntry, Tally
from tests.support.spreadsheets import csv_rows, sheet_rows

pytestmark = pytest.mark.all_operators

MEASURES = ("received", "sent", "sessions", "handed", "taken", "fragments")


def count(deployment, *moments, region=19, operator="O2", measure="received"):
    with deployment.step() as step:
        for moment in moments:
            fields = {"region": region, "operator": operator, "measure": measure}
            step.add(Tally(occurred_at=datetime.fromisoformat(moment), session_id=None, **fields))


def render(deployment, first, last, region=None, file_format="csv", name="statistics"):
    days = date.fromisoformat(first), date.fromisoformat(last)
    return reports.render(
        deployment, name, *days, region=region, file_format=file_format, actor="tester"
    )


def test_each_agency_has_its_reports():
    common = ["dispatchers", "incidents", "availability", "response-times"]
    assert list(reports.available(PCR)) == common
    assert list(reports.available(ZZS)) == ["statistics", "sessions", *common]
    assert list(reports.available(HZS)) == [
        "statistics",
        "sessions",
        "malicious",
        "blacklist",
        *common,
    ]


def test_the_columns_are_those_of_the_contract(deployment):
    for times, measure in enumerate(MEASURES, 1):
        count(deployment, *["2026-01-15T12:00Z"] * times, measure=measure)
    assert render(deployment, "2026-01-15", "2026-01-15").decode() == (
        "\ufeffDatum;Kraj;Mobilní operátor;Počet přijatých SMS;Počet odeslaných SMS;"
        "Počet zpracovaných SMS Session;Počet předaných session;Počet převzatých session;"
        "Počet odeslaných fragmentů\r\n"
        "2026-01-15;Hlavní město Praha;O2;1;2;3;4;5;6\r\n"
    )
    [(day, *rest)] = sheet_rows(render(deployment, "2026-01-15", "2026-01-15", None, "xlsx"))
    assert (day.date(), rest) == (date(2026, 1, 15), ["Hlavní město Praha", "O2", 1, 2, 3, 4, 5, 6])
    with deployment.step() as step:
        assert step.all(AuditEntry) == []


def test_a_day_runs_from_midnight_to_midnight_in_prague(deployment):
    days = {
        "2026-01-15": ("2026-01-14T23", "2026-01-15T23"),
        "2026-03-29": ("2026-03-28T23", "2026-03-29T22"),  # 23 hours
        "2026-07-15": ("2026-07-14T22", "2026-07-15T22"),
        "2026-10-25": ("2026-10-24T22", "2026-10-25T23"),  # 25 hours
    }
    for day, hours in days.items():
        for hour in hours:
            before = f"{hour[:-2]}{int(hour[-2:]) - 1}:59:59.999999Z"
            count(deployment, before, f"{hour}:00:00Z")
        [_, row] = csv_rows(render(deployment, day, day))
        assert (row[0], row[3]) == (day, "2")
    everything = csv_rows(render(deployment, "0001-01-01", "9999-12-31"))[1:]
    assert [row[3] for row in everything] == ["1", "2", "1"] * 4


def test_rows_are_by_region_and_operator_and_none_is_left_out(deployment):
    for region, operator in [(116, "O2"), (None, "O2"), (0, "O2"), (116, "Vodafone"), (116, "O2")]:
        count(deployment, "2026-01-15T12:00Z", region=region, operator=operator)

    def rows(region):
        content = render(deployment, "2026-01-01", "2026-01-31", region)
        return [row[1:4] for row in csv_rows(content)[1:]]

    moravia = [["Jihomoravský kraj", "O2", "2"], ["Jihomoravský kraj", "Vodafone", "1"]]
    assert rows(None) == [["Celostátní", "O2", "1"], *moravia, ["Neurčen", "O2", "1"]]
    assert rows(116) == moravia
    assert rows(0) == [["Celostátní", "O2", "1"]]
    assert rows(19) == []


def test_a_wrong_request_names_its_cause(deployment):
    for change, cause in [
        ({"last": "2025-12-31"}, "ends on 2025-12-31, before it begins on 2026-01-01"),
        ({"region": 20}, "the region must be one of 19, 27"),
        ({"name": "audit"}, "no report audit, only statistics, sessions"),
    ]:
        with pytest.raises(Refusal) as refused:
            render(deployment, **{"first": "2026-01-01", "last": "2026-01-31"} | change)
        assert cause in refused.value.description
