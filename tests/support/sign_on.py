"""Runs npm's oidc-provider on loopback. `make test-all` installs it."""

import json
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support.sessions import BRNO

GROUPS = {
    "zzs-brno": {"role": "dispatcher", "region": BRNO},
    "zzs-brno-vedouci": {"role": "supervisor", "region": BRNO},
}


def oidc_at(port):
    issuer = f"http://127.0.0.1:{port}"
    return {
        "issuer": issuer,
        "client_id": "gateway",
        "client_secret": "made up+secret",
        "groups": GROUPS,
    }


@contextmanager
def provider(port, urls, people):
    """`urls` are those of the nodes, and `people` are the claims by `sub`."""
    redirects = [f"{url}/console/signed-on" for url in urls]
    options = json.dumps({"port": port, "redirects": redirects, "people": people})
    command = ["node", Path(__file__).with_name("sign_on_provider.mjs"), options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "listening\n" in process.stdout
            yield
        finally:
            process.kill()
