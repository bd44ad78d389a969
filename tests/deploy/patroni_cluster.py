"""deploy/patroni.yml, run on loopback: three members, each with an etcd beside it."""

import json
import os
import pwd
import secrets
import shutil
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import psutil

from tests.chaos.cluster import lasting_ports
from tests.deploy.examples import DEPLOY, example_environment
from tests.support.waiting import eventually

# To try another Patroni than Debian's, and its `quorum` mode.
PATRONI = os.environ.get("IZS_TEST_PATRONI", "patroni")
SYNCHRONOUS_MODE = os.environ.get("IZS_TEST_SYNCHRONOUS_MODE")

_ACCOUNT = pwd.getpwnam("nobody") if os.geteuid() == 0 else None


def _spawn(command, folder, **environment):
    """PostgreSQL refuses to run as root."""
    account = {"user": _ACCOUNT.pw_uid, "group": _ACCOUNT.pw_gid} if _ACCOUNT else {}
    with (folder / f"{Path(command[0]).name}.log").open("ab") as log:
        environment |= {"PATH": os.defpath, "HOME": str(folder)}
        return subprocess.Popen(
            command, stdout=log, stderr=log, cwd=folder, env=environment, **account
        )


class Member:
    def __init__(self, name, folder, ports):
        self.name, self.folder = name, folder / name
        self.postgres, self.api, self.etcd_clients, self.etcd_peers = (
            f"127.0.0.1:{port}" for port in ports
        )
        self.patroni = self.etcd = None
        self._frozen = []
        (self.folder / "config").mkdir(parents=True)
        if _ACCOUNT:
            os.chown(self.folder, _ACCOUNT.pw_uid, _ACCOUNT.pw_gid)
        shutil.copy(DEPLOY / "patroni.yml", self.folder / "config/1.yml")
        parameters = {
            "unix_socket_directories": str(self.folder),
            "dynamic_shared_memory_type": "mmap",
        }
        changes = {"watchdog": {"mode": "off"}, "postgresql": {"parameters": parameters}}
        if SYNCHRONOUS_MODE:
            changes["bootstrap"] = {"dcs": {"synchronous_mode": SYNCHRONOUS_MODE}}
        (self.folder / "config/2.yml").write_text(json.dumps(changes))

    def start_etcd(self, members, *options):
        peers = ",".join(f"{each.name}=http://{each.etcd_peers}" for each in members)
        command = [
            *("etcd", "--name", self.name, "--data-dir", "etcd", "--initial-cluster", peers),
            *("--listen-client-urls", f"http://{self.etcd_clients}"),
            *("--advertise-client-urls", f"http://{self.etcd_clients}"),
            *("--listen-peer-urls", f"http://{self.etcd_peers}"),
            *("--initial-advertise-peer-urls", f"http://{self.etcd_peers}"),
        ]
        self.etcd = _spawn([*command, *options], self.folder)

    def start_patroni(self, members, password):
        example = example_environment("patroni_env.conf")
        own = {
            "PATRONI_NAME": self.name,
            "PATRONI_POSTGRESQL_LISTEN": self.postgres,
            "PATRONI_POSTGRESQL_CONNECT_ADDRESS": self.postgres,
            "PATRONI_RESTAPI_LISTEN": self.api,
            "PATRONI_RESTAPI_CONNECT_ADDRESS": self.api,
            "PATRONI_ETCD3_HOSTS": ",".join(each.etcd_clients for each in members),
            "PATRONI_POSTGRESQL_BIN_DIR": str(max(Path("/usr/lib/postgresql").glob("*/bin"))),
            "PATRONI_POSTGRESQL_DATA_DIR": str(self.folder / "pgdata"),
            "PATRONI_POSTGRESQL_PGPASS": str(self.folder / "pgpass"),
        } | {name: password for name in example if name.endswith("_PASSWORD")}
        assert own.keys() <= example.keys()
        assert not any(".example" in value for value in (example | own).values())
        self.patroni = _spawn([PATRONI, "config"], self.folder, **example | own)

    def answers(self, path):
        with suppress(httpx.TransportError):
            return httpx.get(f"http://{self.api}/{path}", timeout=1, trust_env=False).is_success
        return False

    def freeze_database(self):
        """Like a machine without power, it closes no connection and answers nothing."""
        pid_file = self.folder / "pgdata/postmaster.pid"
        roots = [self.patroni.pid] if self.patroni and self.patroni.poll() is None else []
        with suppress(FileNotFoundError):
            roots.append(int(pid_file.read_text().split()[0]))
        for pid in roots:
            with suppress(psutil.NoSuchProcess):
                root = psutil.Process(pid)
                root.suspend()
                self._frozen += [root, *root.children(recursive=True)]
        for process in self._frozen:
            with suppress(psutil.NoSuchProcess):
                process.suspend()

    def kill_database(self):
        self.freeze_database()
        while self._frozen:
            with suppress(psutil.NoSuchProcess):
                self._frozen.pop().kill()
        if self.patroni:
            self.patroni.wait()
        (self.folder / "pgdata/postmaster.pid").unlink(missing_ok=True)

    def kill_etcd(self):
        if self.etcd:
            self.etcd.kill()
            self.etcd.wait()


class PatroniCluster:
    def __init__(self, folder):
        folder.chmod(0o755)
        ports = lasting_ports(12)
        self.members = [Member(f"db{n + 1}", folder, ports[n::3]) for n in range(3)]
        self._password = secrets.token_hex(16)
        hosts = ",".join(member.postgres for member in self.members)
        self.url = f"postgresql://postgres:{self._password}@{hosts}/postgres"

    def __enter__(self):
        with ExitStack() as stack:
            for member in self.members:
                stack.callback(member.kill_etcd)
                stack.callback(member.kill_database)
                member.start_etcd(self.members)
            self.restart(*self.members)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def restart(self, *members):
        """Start them anew, and wait until the cluster is whole."""
        for member in members:
            member.kill_database()
            member.start_patroni(self.members, self._password)
        eventually(self._is_whole, timeout=180, what="a primary and two standbys")

    def primary_and_standbys(self):
        [primary] = [member for member in self.members if member.answers("primary")]
        return primary, [member for member in self.members if member is not primary]

    def _is_whole(self):
        def count(*paths):
            return sum(any(map(member.answers, paths)) for member in self.members)

        return (count("primary"), count("replica")) == (1, 2) and count("sync", "quorum") > 0
