"""sql/roles.sql, as a DBA runs it."""

import secrets

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from gateway.common.resources import SQL_DIR
from tests.support.rig import Rig, new_phone

SCRIPT = (SQL_DIR / "roles.sql").read_bytes()
AGENCIES = ("pcr", "zzs", "hzs")
PASSWORD = "test-only"


@pytest.fixture
def database_url(postgres_url):
    name = f"d{secrets.token_hex(6)}"
    run(postgres_url, f"CREATE DATABASE {name}")
    return make_conninfo(postgres_url, dbname=name)


def run(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def test_an_agency_runs_under_its_role_and_no_other_can_reach_its_data(database_url, tmp_path):
    run(database_url, SCRIPT)
    urls = {}
    for agency in AGENCIES:
        run(database_url, f"ALTER ROLE izs_{agency} PASSWORD '{PASSWORD}'")
        urls[agency] = make_conninfo(database_url, user=f"izs_{agency}", password=PASSWORD)
    phone = new_phone()
    with Rig("PCR", urls["pcr"], tmp_path, database={"schema": None}) as rig:
        run(database_url, SCRIPT)
        rig.locate(phone, 19)
        rig.text(phone, "Pomoc")
        rig.pushed("ReceiveLocalization", PhoneNumber=phone)
        assert rig.reply(phone, "Jedeme", mno="O2") == 0
        rig.on_phone(phone)
        activity = "SELECT DISTINCT query FROM pg_stat_activity WHERE usename = 'izs_pcr'"
        assert run(urls["zzs"], activity) == [("<insufficient privilege>",)]
    assert run(urls["pcr"], "SELECT text FROM pcr.inbound_sms") == [("Pomoc",)]
    for agency, url in urls.items():
        refused = ["CREATE SCHEMA other", "CREATE TABLE public.other ()"]
        for other in set(AGENCIES) - {agency}:
            refused += [
                f"SELECT FROM {other}.inbound_sms",
                f"DELETE FROM {other}.push",
                f"CREATE TABLE {other}.other ()",
                f"SET ROLE izs_{other}",
            ]
        with psycopg.connect(url, autocommit=True) as connection:
            for statement in refused:
                with pytest.raises(psycopg.errors.InsufficientPrivilege):
                    connection.execute(statement)


def test_a_schema_that_someone_else_owns_stops_the_script(database_url):
    run(database_url, "CREATE SCHEMA zzs")
    with pytest.raises(psycopg.errors.RaiseException, match="zzs already belongs to postgres"):
        run(database_url, SCRIPT)
    assert run(database_url, "SELECT to_regnamespace('pcr')") == [(None,)]
