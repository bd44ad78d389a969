"""What a release has stored opens whole, and nodes are upgraded one by one."""

import secrets
from contextlib import ExitStack

import psycopg
import pytest

from gateway.common.agencies import AGENCIES
from gateway.common.resources import SQL_DIR
from gateway.sandbox.node_process import NodeProcess
from gateway.sandbox.world import World, merged
from tests.chaos.run import final_balance
from tests.chaos.stage import PATIENCE, wait, wait_for_binds
from tests.chaos.traffic import Traffic
from tests.promises.schemas import body_of, schema_in

pytestmark = [pytest.mark.system, pytest.mark.timeout(400)]

# Their rows never change.
RECORDS = ("inbound_fragment", "finding", "push_attempt", "audit_entry", "event")


def test_the_released_migrations_are_untouched(release):
    files = sorted((release.source / "sql").glob("0*.sql"))
    assert len(files) == release.migrations
    assert [
        file.name for file in files if file.read_bytes() != (SQL_DIR / file.name).read_bytes()
    ] == []


@pytest.mark.parametrize("agency", AGENCIES)
def test_an_upgrade_under_traffic_loses_nothing(release, postgres_url, tmp_path, agency):
    schema = f"t{secrets.token_hex(6)}"
    with ExitStack() as stack:
        world = stack.enter_context(World())
        database = stack.enter_context(psycopg.connect(postgres_url, autocommit=True))
        changes = {
            "database": {"url": postgres_url, "schema": schema},
            "delivery": {"redeliver_after": 1},
        }
        changes |= {"sessions": {"decide_early": True}} if agency != "PCR" else {}
        old, new = (
            NodeProcess(merged(world.settings(agency), changes), tmp_path, name)
            for name in ("old", "new")
        )
        old.environment["PYTHONPATH"] = str(release.source)
        stack.enter_context(old)
        traffic = Traffic(world, AGENCIES[agency], [old.url, new.url], rate=15, seed=1)
        stack.enter_context(traffic)

        def rows(table):
            """A column that a migration has added is empty in the old rows, and does not count."""
            query = f"SELECT jsonb_strip_nulls(to_jsonb(t))::text FROM {schema}.{table} t"
            return {row for (row,) in database.execute(query)}

        def let_pass(count):
            total = traffic.sent + count
            wait(lambda: traffic.sent >= total, "traffic")

        let_pass(40)
        # This one is still owed when the release goes.
        stuck = "+420601999999"
        world.dispatch.fail("refuse", when=lambda call: call.arguments.get("phoneNumber") == stuck)
        traffic.text_from(19, stuck)
        wait(
            lambda: any(c.arguments.get("phoneNumber") == stuck for c in world.dispatch.calls),
            "a refusal",
        )
        assert len(rows("migration")) == release.migrations
        stored = {table: rows(table) for table in RECORDS}

        if release.runs_beside_new_nodes:
            stack.enter_context(new)
            wait_for_binds(world, 2)
            before = old.log_path.read_text().count('"delivered"')
            let_pass(120)
            assert old.log_path.read_text().count('"delivered"') > before
            assert '"delivered"' in new.log_path.read_text()
            versions = database.execute(f"SELECT DISTINCT version FROM {schema}.node")
            assert versions.rowcount == 2
            assert old.stop() == 0
        else:
            assert old.stop() == 0
            stack.enter_context(new)
        world.dispatch.recover()
        let_pass(40)
        traffic.finish(PATIENCE)

        assert final_balance(world, traffic).violations == {}
        assert [table for table in RECORDS if stored[table] - rows(table)] == []
        for node in (old, new):
            lines = node.log_path.read_text().splitlines()
            assert [line for line in lines if '"error"' in line and '"stack"' in line] == []
        for call in world.dispatch.calls:
            schema_in(release.source / "wsdl/Dispatch.wsdl").assertValid(
                body_of(call.request_xml.encode())
            )
