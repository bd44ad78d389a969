"""A gateway among its simulated parties, on a real database."""

import itertools
import secrets
import subprocess
import sys
from contextlib import ExitStack
from functools import cached_property

import httpx
import sqlalchemy as sa
import tomli_w

from gateway.centre.step import Deployment
from gateway.config import parse_config
from gateway.monitoring.reading import read_overview
from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.dispatch.system import SimulatedDispatch
from gateway.sandbox.node_process import NodeProcess
from gateway.sandbox.sources.places import TOWNS
from gateway.sandbox.world import World, merged, region_of_path
from gateway.store.tables import Event, LocationQuery, Push, ServicePush, Submission
from gateway.web import create_app
from gateway.worker import Worker
from tests.support.schemas import migrated
from tests.support.waiting import eventually

PASSWORD = "test-only"

_numbers = itertools.count(601_000_001)


def new_phone():
    return f"+420{next(_numbers)}"


def client(name, region=None, **more):
    """A [[client]] that `Rig.dispatcher(name)` can log in as."""
    return {"name": name, "password": PASSWORD, **({"region": region} if region else {}), **more}


class Rig:
    """With `real`, a node runs under gunicorn. Without, its two halves run in this process,
    which starts ten times faster. A real node runs from the `released` source, if one is given.

    Only the mobile `operators` that are named run, and DLOC and EPOS only with `sources`.
    With `services`, HZS, ZZS and PCR take incidents.
    Other keywords change the configuration. A value may be a function of the World.
    """

    def __init__(
        self,
        agency,
        database_url,
        folder,
        *,
        real=False,
        workers=1,
        sources=True,
        operators=("O2",),
        connector=False,
        revision=1,
        services=False,
        released=None,
        **changes,
    ):
        self.agency = agency
        self.folder = folder
        self.node = None
        self.workers = []
        self._database = {"url": database_url, "schema": f"t{secrets.token_hex(6)}"}
        self._options = real, workers, sources, changes
        dispatch = SimulatedDispatch(revision=revision)
        self._world = World(
            dispatch, connector=connector, operators=operators, sources=sources, services=services
        )
        self._revision = revision
        self._released = released
        self._stack = ExitStack()
        self._dispatchers = {}
        self._clock_offset = 0

    def __enter__(self):
        with self._stack as stack:
            self._start(*self._options)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        for dispatcher in self._dispatchers.values():
            dispatcher.close()
        self._stack.close()
        assert self.dispatch.invalid == []
        assert not (self.world.services and self.world.services.invalid)

    def _start(self, real, workers, sources, changes):
        self.world = world = self._stack.enter_context(self._world)
        self.dispatch, self.epos, self.dloc = world.dispatch, world.epos, world.dloc["O2"]
        self.operator = world.operators["O2"]
        changes = {key: each(world) if callable(each) else each for key, each in changes.items()}
        base = world.settings(self.agency, location=sources) | {"database": self._database}
        # Probes would mix with the queries and calls that a test counts.
        base["probe"] = {"interval": 0}
        # The nodes of tests that run side by side would all take their agency's core.
        base["pin_worker"] = False
        self.settings = merged(base, changes)
        self.config = parse_config(self.settings, self.folder)
        self.deployment = self._stack.enter_context(Deployment.open(self.config))
        if self._released:
            # The release's schema has no settings to read.
            self.deployment.overlay.reads = list
        if real:
            self.node = self.new_node()
            self.node.environment |= {"PYTHONPATH": str(self._released)} if self._released else {}
            self._stack.enter_context(self.node)
            self._stack.callback(self.stop_workers)
            return
        self._stack.enter_context(migrated(self.deployment.database))
        self._stack.callback(self.stop_workers)
        for _ in range(workers):
            self.start_worker()

    @cached_property
    def app(self):
        return create_app(self.deployment)

    def new_node(self, **changes):
        name = f"node-{secrets.token_hex(3)}"
        return NodeProcess(merged(self.settings, changes), self.folder, name)

    def start_worker(self):
        """Each has connections and leases of its own, like a worker on another node."""
        stack = ExitStack()
        worker = Worker(stack.enter_context(Deployment.open(self.config)))
        worker.start()
        stack.callback(worker.stop, patience=0.2)
        self.workers.append(stack)
        return worker

    def reconfigure(self, **changes):
        """Starts both halves anew, with these settings changed."""
        self.stop_workers()
        self.settings = merged(self.settings, changes)
        self.config = parse_config(self.settings, self.folder)
        self.deployment = self._stack.enter_context(Deployment.open(self.config))
        self._stack.callback(self.stop_workers)
        vars(self).pop("app", None)
        self.start_worker()

    def stop_workers(self):
        while self.workers:
            self.workers.pop().close()

    # The phone's side

    def locate(self, phone, region):
        for dloc in self.world.dloc.values():
            dloc.place(phone, TOWNS[region])

    def text(self, phone, text, *, to=None, by="O2", **options):
        """Send an SMS, and wait until the gateway has acknowledged it."""
        operator = self.world.operators[by]
        sent = operator.send_text(phone, to or self.config.agency.numbers[0], text, **options)
        self.acknowledged(*sent)

    def acknowledged(self, *deliveries):
        eventually(lambda: all(each.acknowledged.is_set() for each in deliveries), timeout=60)

    def on_phone(self, phone, count=1, by="O2"):
        """Wait for this many SMS to have reached the phone, and return all that have."""
        operator = self.world.operators[by]
        eventually(lambda: len(operator.texts_to(phone)) >= count, what=f"{count} SMS on the phone")
        return operator.texts_to(phone)

    # The dispatcher's side

    def dispatcher(self, name=None):
        if name not in self._dispatchers:
            login = (name, PASSWORD) if name else None
            options = {} if self.node else {"transport": httpx.WSGITransport(self.app)}
            url = self.node.url if self.node else "http://127.0.0.1"
            self._dispatchers[name] = Dispatcher(
                self.agency, url, login=login, revision=self._revision, **options
            )
        return self._dispatchers[name]

    def call(self, operation, *, by=None, **parameters):
        return self.dispatcher(by).call(operation, **parameters)

    def code(self, operation, **parameters):
        return self.call(operation, **parameters)["ErrrorCode"]

    def reply(self, phone, text, *, by=None, **parameters):
        """SendSms. Returns its code."""
        return self.dispatcher(by).send_sms(phone, text, **parameters)["ErrrorCode"]

    def taken(self, operation, region=None, **fields):
        """What dispatch has accepted so far. Each item also says `at` which region."""
        return [
            item | {"at": region_of_path(call.path)}
            for call in list(self.dispatch.calls)
            if call.accepted and call.operation == operation
            if region in (None, region_of_path(call.path))
            for item in call.items
            if all(item.get(name) == value for name, value in fields.items())
        ]

    def pushed(self, operation, count=1, region=None, *, timeout=20, **fields):
        """Wait for this many such items, and return all that there are."""
        eventually(
            lambda: len(self.taken(operation, region, **fields)) >= count,
            timeout=timeout,
            what=f"{count} x {operation} {fields} at {region}",
        )
        return self.taken(operation, region, **fields)

    def sms_from(self, phone, count=1, region=None):
        return self.pushed("ReceiveSms", count, region, phoneNumber=phone, typ="Sms")

    # The administrator's side

    def stored(self, kind, *where):
        with self.deployment.step() as step:
            order = kind.c.get("position", kind.c[kind.key[0]])
            return step.all(kind, *where, order_by=order)

    def events(self, kind):
        return self.stored(Event, Event.c.kind == kind)

    def link(self, operator):
        """As the node reports it. An SMS can be through before its first report."""
        return eventually(lambda: read_overview(self.deployment).links[operator])[0]

    def sql(self, statement, **values):
        with self.deployment.step() as step:
            result = step.execute(sa.text(statement), values)
            return result.all() if result.returns_rows else None

    def settle(self):
        """Wait until nothing is due or under way, after which an absence means something."""
        queues = (Push, Submission, LocationQuery, ServicePush)
        owed = " UNION ALL ".join(
            f"SELECT '{kind.table.name}' FROM {kind.table.name} "
            "WHERE due_at <= clock() OR lease IS NOT NULL"
            for kind in queues
        )
        owed += " UNION ALL SELECT 'timer' FROM timer WHERE due_at <= clock() LIMIT 1"
        operators = self.world.operators.values()

        def busy():
            return [each.name for each in operators if each.unacknowledged] or self.sql(owed)

        try:
            eventually(lambda: not busy() and not busy(), timeout=60)
        except AssertionError:
            raise AssertionError(f"the gateway is not idle: {busy()}") from None

    def now(self):
        return self.sql("SELECT clock()")[0][0]

    def advance(self, seconds):
        """Move the database's clock, on which all deadlines count. Leases run out with it."""
        self._clock_offset += seconds
        self.sql(
            "CREATE OR REPLACE FUNCTION clock() RETURNS timestamptz LANGUAGE sql STABLE AS "
            f"$$SELECT statement_timestamp() + interval '{self._clock_offset} seconds'$$"
        )

    def http(self):
        if self.node:
            return httpx.Client(base_url=self.node.url, trust_env=False, timeout=30)
        return httpx.Client(base_url="http://127.0.0.1", transport=httpx.WSGITransport(self.app))

    @property
    def config_path(self):
        path = self.folder / f"{self.config.schema_name}.toml"
        path.write_text(tomli_w.dumps(self.settings), encoding="utf-8")
        return path

    def command(self, *arguments):
        """Run `izs-gateway ... --config`."""
        return run_command(*arguments, "--config", self.config_path)


def run_command(*arguments, **options):
    command = [sys.executable, "-m", "gateway", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=110, **options)
