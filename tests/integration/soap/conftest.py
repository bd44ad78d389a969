import threading
from contextlib import closing

import pytest
from werkzeug.serving import WSGIRequestHandler, make_server

from gateway.config import Config
from gateway.http_client import HttpClient
from gateway.soap import create_soap_app


class RecordingCentre:
    """Takes any call. `outcome` is returned, or raised if it is an exception."""

    def __init__(self):
        self.calls = []
        self.outcome = None

    def __getattr__(self, name):
        def record(caller, **arguments):
            self.calls.append((name, caller, arguments))
            if isinstance(self.outcome, Exception):
                raise self.outcome
            return self.outcome

        return record


class QuietHandler(WSGIRequestHandler):
    def log(self, *_):
        pass


class Service:
    """The SOAP app of HZS, which has every operation, on a loopback port."""

    def __init__(self, http):
        self.centre = RecordingCentre()
        self.http = http
        self.config = Config(
            agency="HZS",
            database={"url": "postgresql://"},
            dispatch=[{"urls": ["https://dispatch.example/sms"]}],
            soap={"public_url": "https://sms.example/soap", "max_request_bytes": 10_000},
        )
        app = create_soap_app(self.config, self.centre)
        self.server = make_server(
            "127.0.0.1",
            0,
            lambda environ, start: app({**environ, "gateway.caller": "caller"}, start),
            threaded=True,
            request_handler=QuietHandler,
        )
        self.url = f"http://127.0.0.1:{self.server.port}/soap"

    def post(self, message, content_type="text/xml; charset=utf-8", **headers):
        content = message.encode() if isinstance(message, str) else message
        headers = {"Content-Type": content_type, **headers}
        return self.http.request("POST", self.url, timeout=20, headers=headers, content=content)

    def arguments_from(self, message, *options):
        """What the centre is given for this request."""
        reply = self.post(message, *options)
        assert reply.status_code == 200, reply.text
        return self.centre.calls[-1][2]


@pytest.fixture(scope="module")
def running_service():
    with closing(HttpClient(None, max_reply_bytes=1_000_000)) as http:
        service = Service(http)
        thread = threading.Thread(target=service.server.serve_forever, args=(0.02,))
        thread.start()
        yield service
        service.server.shutdown()
        thread.join()


@pytest.fixture
def service(running_service):
    running_service.centre.__init__()
    return running_service
