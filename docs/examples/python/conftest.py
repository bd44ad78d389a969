"""Starts the dispatch service, and tells the sandbox where it listens."""

import threading

import pytest
from dispatch_service import Store, create_app
from werkzeug.serving import make_server


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    return Store(str(tmp_path_factory.mktemp("dispatch") / "dispatch.sqlite"))


@pytest.fixture(scope="session")
def service_url(store):
    server = make_server("127.0.0.1", 0, create_app(store), threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.port}/sms"
    server.shutdown()


@pytest.fixture(scope="session")
def izs_sandbox_options(service_url):
    return ["--agency", "ZZS", "--dispatch-url", service_url]
