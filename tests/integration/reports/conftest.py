import secrets

import pytest

from gateway.centre.step import Deployment
from gateway.config import parse_config
from gateway.store.migrations import migrate


@pytest.fixture
def deployment(postgres_url, tmp_path):
    """An empty database of the fire service, with nothing running."""
    settings = {
        "agency": "HZS",
        "database": {"url": postgres_url, "schema": f"t{secrets.token_hex(6)}"},
        "dispatch": [{"urls": ["http://127.0.0.1:1/"]}],
    }
    with Deployment.open(parse_config(settings, tmp_path)) as deployment:
        migrate(deployment.database)
        yield deployment
