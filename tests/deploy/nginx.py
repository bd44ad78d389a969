"""Runs deploy/nginx.conf with Debian's nginx on loopback."""

import shutil
import socket
import ssl
import subprocess

import httpx
import trustme

from gateway.sandbox.node_process import free_port
from tests.deploy.examples import DEPLOY
from tests.support.waiting import eventually

# This stands for Debian's own /etc/nginx/nginx.conf. Its paths count from the test's folder.
_MAIN = """
daemon off;
pid nginx.pid;
events {}
http {
    access_log off;
    client_body_temp_path temp;
    proxy_temp_path temp;
    fastcgi_temp_path temp;
    scgi_temp_path temp;
    uwsgi_temp_path temp;
    include site.conf;
}
"""


class Nginx:
    """Stands in front of the two nodes that listen on these ports."""

    def __init__(self, folder, first_port, second_port):
        self._folder, self._port = folder, free_port()
        self.url = f"https://127.0.0.1:{self._port}"
        self._authority = trustme.CA()
        certificate = self._authority.issue_cert("127.0.0.1")
        certificate.cert_chain_pems[0].write_to_path(folder / "desk.pem")
        certificate.private_key_pem.write_to_path(folder / "desk.key")
        site = (DEPLOY / "nginx.conf").read_text()
        for example, ours in {
            "192.0.2.1:443": f"127.0.0.1:{self._port}",
            "node1.example:8155": f"127.0.0.1:{first_port}",
            "node2.example:8155": f"127.0.0.1:{second_port}",
            "/etc/izs-gateway/": f"{folder}/",
            "/var/log/nginx/": f"{folder}/",
        }.items():
            assert example in site
            site = site.replace(example, ours)
        (folder / "site.conf").write_text(site)
        (folder / "nginx.conf").write_text(_MAIN)

    def __enter__(self):
        program = shutil.which("nginx")
        assert program, "unpack Debian's nginx, as .ci/run does"
        self._process = subprocess.Popen([program, "-p", self._folder, "-c", "nginx.conf"])
        eventually(self._is_listening)
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    def http(self, address="127.0.0.1"):
        """Returns a client that calls from this address, and checks the certificate."""
        trust = ssl.create_default_context()
        self._authority.configure_trust(trust)
        transport = httpx.HTTPTransport(verify=trust, local_address=address)
        return httpx.Client(base_url=self.url, transport=transport, trust_env=False, timeout=30)

    @property
    def log(self):
        """The text of both the access log and the error log."""
        return "".join(path.read_text() for path in self._folder.glob("izs-gateway*.log"))

    def _is_listening(self):
        assert self._process.poll() is None, "nginx has refused its configuration"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) == 0
