"""The image's health check: asks /healthz wherever the configuration has the node listen.

Not /readyz, because restarting a node does not bring its database back.
"""

import sys

import httpx

from gateway.config import load_config

_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}

soap = load_config().soap
address = soap.listen._replace(host=_LOOPBACK_OF.get(soap.listen.host, soap.listen.host))
url = f"{'https' if soap.tls else 'http'}://{address}/healthz"
try:
    # The certificate names the public address, and nothing secret is sent.
    httpx.get(url, timeout=5, verify=False, trust_env=False).raise_for_status()
except httpx.HTTPError as error:
    sys.exit(f"{url}: {error}")
