"""The backup and the restore of docs/how-to/back-up-and-restore.md."""

import os
import subprocess

import pytest

from gateway.monitoring.wording import zoned_time
from gateway.store.tables import InboundSms, Push
from tests.deploy.examples import DEPLOY
from tests.support.processes import PROGRAMS
from tests.support.rig import new_phone
from tests.support.waiting import eventually


def back_up(rig, *options):
    dump, schema = rig.folder / "zzs.dump", rig.config.schema_name
    options = "--format=custom", f"--schema={schema}", f"--file={dump}", *options
    options += (f"--exclude-table-data={schema}.address_*",)
    subprocess.run([PROGRAMS / "pg_dump", *options, rig.deployment.database.url], check=True)
    return dump


def restore(rig, dump):
    command = [DEPLOY / "restore.sh", rig.deployment.database.url, rig.config.schema_name, dump]
    environment = {"PATH": f"{PROGRAMS}:{os.defpath}"}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def kept_schemas(rig):
    names = rig.sql("SELECT nspname FROM pg_namespace")
    return [name for (name,) in names if name.startswith(f"{rig.config.schema_name}_until_")]


@pytest.mark.system
@pytest.mark.parametrize("is_lost", [False, True])
def test_a_restored_schema_delivers_what_was_owed_and_goes_on(start, is_lost):
    rig, phone = start("ZZS", sessions={"decide_early": True}), new_phone()
    rig.locate(phone, 116)
    rig.dispatch.fail("refuse")
    rig.text(phone, "Před zálohou")
    [owed] = eventually(lambda: rig.stored(Push, Push.c.state == "failed"))
    dump = back_up(rig)
    rig.text(phone, "Po záloze")
    rig.stop_workers()
    if is_lost:
        rig.sql(f"DROP SCHEMA {rig.config.schema_name} CASCADE")

    result = restore(rig, dump)
    assert result.returncode == 0, result.stderr
    [sms] = rig.stored(InboundSms)
    assert f"Restored: 1 SMS, the last of {zoned_time(sms.received_at)}.\n" in result.stdout
    counts = [rig.sql(f"SELECT count(*) FROM {name}.inbound_sms") for name in kept_schemas(rig)]
    assert counts == ([] if is_lost else [[(2,)]])

    rig.dispatch.recover()
    rig.start_worker()
    assert rig.command("deliveries", "retry", "--all").returncode == 0
    assert rig.sms_from(phone)[0]["requestId"] == owed.request_id
    rig.text(phone, "Po obnově")
    before, after = rig.sms_from(phone, 2, region=116)
    assert (after["text"], after["sessionId"]) == ("Po obnově", before["sessionId"])


@pytest.mark.system
def test_a_restore_that_cannot_be_whole_changes_nothing(start):
    rig, other = start("PCR"), start("PCR", workers=0)
    rig.text(new_phone(), "Před zálohou")
    good = back_up(rig).read_bytes()
    rig.text(new_phone(), "Po záloze")

    def refusal(content):
        (dump := rig.folder / "tried.dump").write_bytes(content)
        result = restore(rig, dump)
        assert (result.returncode, len(rig.stored(InboundSms)), kept_schemas(rig)) == (1, 2, [])
        assert result.stderr.endswith("Nothing was changed.\n")
        return result.stderr

    eventually(lambda: rig.sql("SELECT FROM node"))
    assert "a node of this agency still runs" in refusal(good)
    rig.stop_workers()
    assert "cut short" in refusal(good[:-40])
    assert "cannot be read" in refusal(good[:2000])
    assert "cannot be read" in refusal(b"")
    assert "not a dump of the schema" in refusal(back_up(other).read_bytes())
    assert "holds no data" in refusal(back_up(rig, "--schema-only").read_bytes())
