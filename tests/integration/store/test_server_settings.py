"""The gateway works alike whatever defaults the server has, and refuses a pooler that it cannot."""

import os
import secrets
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from gateway.sandbox.node_process import free_port
from gateway.store.tables import InboundFragment
from tests.support.bare_gunicorn import is_listening
from tests.support.rig import Rig, new_phone
from tests.support.sessions import BRNO, LONG, by_dloc, located
from tests.support.stranded import run
from tests.support.waiting import eventually

ODD_DEFAULTS = {
    "default_transaction_isolation": "repeatable read",
    "synchronous_commit": "off",
    "bytea_output": "escape",
    "DateStyle": "German",
    "IntervalStyle": "iso_8601",
    "TimeZone": "Asia/Kathmandu",
    "extra_float_digits": "-10",
    "standard_conforming_strings": "off",
    "array_nulls": "off",
    "lock_timeout": "1",
    "transaction_timeout": "1min",  # The statement that switches it off must itself fit in.
    "client_encoding": "LATIN2",
}


@pytest.fixture
def odd_database(postgres_url):
    name = f"odd_{secrets.token_hex(4)}"
    with psycopg.connect(postgres_url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        for setting, value in ODD_DEFAULTS.items():
            server.execute(f"ALTER DATABASE {name} SET {setting} = '{value}'")
    return make_conninfo(postgres_url, dbname=name)


def test_a_conversation_with_two_equal_replies_at_once(odd_database, tmp_path):
    with Rig("ZZS", odd_database, tmp_path, **by_dloc()) as zzs:
        zzs.text(phone := located(zzs), LONG)
        assert [(sms["text"], sms["at"]) for sms in zzs.sms_from(phone)] == [(LONG, BRNO)]
        assert zzs.stored(InboundFragment)[0].data == b"a" * 153
        assert zzs.sql("SHOW synchronous_commit") == [("on",)]
        assert zzs.sql("SHOW transaction_timeout") == [("0",)]
        assert zzs.sql("SELECT interval '1 day', 49.123456789::float")[0][1] == 49.123456789

        ids, dispatcher = {"requestId": str(uuid4()), "smsId": str(uuid4())}, zzs.dispatcher("brno")
        waiting = """SELECT FROM pg_locks JOIN pg_database ON oid = database
                     WHERE NOT granted AND datname = current_database()"""
        with ThreadPoolExecutor(2) as threads, zzs.deployment.step(phone) as step:
            calls = [threads.submit(dispatcher.send_sms, phone, "Jedeme 🚑", **ids) for _ in "12"]
            eventually(lambda: step.lock("busy") or len(zzs.sql(waiting)) >= 2)
        assert [call.result()["ErrrorCode"] for call in calls] == [0, 0]
        zzs.settle()
        assert [sms.text for sms in zzs.on_phone(phone)] == ["Jedeme 🚑"]


@contextmanager
def pgbouncer(postgres_url, **settings):
    """Gives the URL at which it serves the database."""
    program = shutil.which("pgbouncer")
    assert program, "install pgbouncer"
    server, port = conninfo_to_dict(postgres_url), free_port()
    target = " ".join(f"{name}={value}" for name, value in server.items())
    settings |= {"listen_addr": "127.0.0.1", "listen_port": port, "auth_type": "any"}
    lines = ["[databases]", f"izs = {target}", "[pgbouncer]", "unix_socket_dir ="]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pgbouncer.ini")
        path.write_text("\n".join([*lines, *(f"{k} = {v}" for k, v in settings.items())]))
        user = ["--user", "nobody"] if os.geteuid() == 0 else []
        with subprocess.Popen([program, "--quiet", *user, path]) as process:
            try:
                eventually(lambda: is_listening(port))
                yield f"postgresql://gateway@127.0.0.1:{port}/izs"
            finally:
                process.kill()


@pytest.mark.system
@pytest.mark.parametrize("round_robin", [0, 1])
def test_a_pooler_in_transaction_mode_is_refused_by_name(start, postgres_url, round_robin):
    pcr = start("PCR", workers=0, sources=False)
    with pgbouncer(postgres_url, pool_mode="transaction", server_round_robin=round_robin) as url:
        # A pooler that is in use has several servers to choose from.
        with psycopg.connect(url) as one, psycopg.connect(url) as other:
            assert one.execute("SELECT").rowcount == other.execute("SELECT").rowcount == 1
        pcr.settings["database"]["url"] = url
        served, checked = pcr.command("serve"), run(pcr, "check")
    assert (served.returncode, checked.exit_code) == (1, 1)
    for said in (served.stderr, checked.output):
        assert "pooler in transaction mode, such as PgBouncer" in said


@pytest.mark.system
def test_a_pooler_in_session_mode_works(postgres_url, tmp_path):
    with (
        pgbouncer(postgres_url, pool_mode="session", default_pool_size=50) as url,
        Rig("PCR", url, tmp_path) as pcr,
    ):
        pcr.text(phone := new_phone(), "Pomoc")
        assert len(pcr.sms_from(phone)) == 1
