import gc
import gzip
import socket
import threading
import time
import traceback
import tracemalloc
import weakref
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from gateway.http_client import HttpClient, HttpError, HttpTimeout, public_url, transport
from gateway.sandbox.http_server import Reply
from tests.support.http import ScriptedServer
from tests.support.waiting import eventually

LIMIT = 1000
OK = b"HTTP/1.1 200 OK\r\n"


@pytest.fixture
def server():
    with ScriptedServer() as server:
        yield server


@pytest.fixture
def client():
    with closing(HttpClient(None, max_reply_bytes=LIMIT)) as client:
        yield client


@pytest.fixture
def get(client, server):
    return lambda timeout=20: client.request("GET", server.url, timeout=timeout)


def forever(piece, start=b""):
    yield start
    while True:
        yield piece


def test_request_and_reply_arrive_whole(client, server):
    server.answer = lambda request: Reply(b"no", 503, headers={"Retry-After": "3"})
    content = bytes(range(256)) * 20_000
    reply = client.request(
        "POST",
        f"{server.url}/a?key=1",
        timeout=20,
        params={"telefon": "+420 1&b=2"},
        headers={"SOAPAction": '"x"'},
        content=content,
    )
    [request] = server.requests
    assert request.target == "/a?key=1&telefon=%2B420%201%26b%3D2"
    assert (request.headers["soapaction"], request.body) == ('"x"', content)
    assert (reply.status_code, reply.headers["Retry-After"], reply.content) == (503, "3", b"no")


@pytest.mark.parametrize(
    "pieces",
    [
        [OK + b"Transfer-Encoding: chunked\r\n\r\n1\r\no\r\n", b"1\r\nk\r\n0\r\n\r\n"],
        [b"HTTP/1.0 200 OK\r\n\r\no", b"k"],
        [b"HTTP/1.1 100 Continue\r\n\r\n", bytes(Reply(b"ok"))],
        [b"HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n" + bytes(Reply(b"ok"))],
        [bytes(Reply(gzip.compress(b"ok"), headers={"Content-Encoding": "GZIP"}))],
        [bytes(Reply(zlib.compress(b"ok"), headers={"Content-Encoding": "deflate"}))],
    ],
    ids=["chunked", "until close", "interim reply", "hints", "gzip", "deflate"],
)
def test_each_framing_is_read(server, get, pieces):
    server.answer = lambda request: pieces
    assert get().content == b"ok"


@pytest.mark.parametrize(
    "answer",
    [
        [],
        [b"220 mail.example ready\r\n\r\n"],
        [OK + b"Content-Length: 9\r\n\r\nshort"],
        [OK + b"Transfer-Encoding: chunked\r\n\r\n1\r\no\r\n"],
        [OK + b"Transfer-Encoding: chunked\r\n\r\n01\r\no\r\n0"],
        [OK + b"Content-Type: text/xml\r\n"],
        [bytes(Reply(gzip.compress(b"ok" * 100), headers={"Content-Encoding": "gzip"}))[:-10]],
    ],
    ids=["nothing", "not HTTP", "short body", "no last chunk", "in a size", "head", "short gzip"],
)
def test_part_of_a_reply_is_no_reply(server, get, answer):
    server.answer = lambda request: answer
    with pytest.raises(HttpError, match="cut short"):
        get()


def test_redirect_to_a_broken_url_is_an_error_of_ours(server, get):
    server.answer = lambda request: Reply(b"", 302, headers={"Location": ":ttp://a.example:1[:"})
    with pytest.raises(HttpError, match="a header is not valid"):
        get()


def test_redirect_is_not_followed(server, get):
    server.answer = lambda request: Reply(b"", 302, headers={"Location": "/other"})
    assert (get().status_code, len(server.requests)) == (302, 1)


@pytest.mark.parametrize(
    "never_ends",
    [
        lambda server: server.stall() or [],
        lambda server: server.trickle(in_headers=True, interval=0.01),
        lambda server: server.trickle(interval=0.01),
        lambda server: forever(b"HTTP/1.1 102 Processing\r\n\r\n"),
    ],
    ids=["silence", "trickling headers", "trickling body", "interim replies"],
)
def test_deadline_is_for_the_whole_call(server, get, never_ends):
    server.answer = lambda request: never_ends(server)
    start = time.monotonic()
    with pytest.raises(HttpTimeout, match=r"timed out after 0\.2 s"):
        get(timeout=0.2)
    assert time.monotonic() - start >= 0.2


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_deadline_covers_a_peer_that_never_reads(client, scheme):
    with socket.create_server(("127.0.0.1", 0)) as deaf, pytest.raises(HttpTimeout):
        client.request(
            "POST",
            f"{scheme}://127.0.0.1:{deaf.getsockname()[1]}",
            timeout=0.3,
            content=bytes(20_000_000),
        )


def test_deadline_covers_a_peer_that_reads_slowly(client):
    def sip(listener):
        with listener.accept()[0] as connection:
            while not has_ended.wait(0.01):
                connection.recv(200_000)

    has_ended = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as thread:
        thread.submit(sip, listener)
        url, start = f"http://127.0.0.1:{listener.getsockname()[1]}", time.monotonic()
        try:
            with pytest.raises(HttpTimeout):
                client.request("POST", url, timeout=0.5, content=bytes(100_000_000))
        finally:
            has_ended.set()
    assert time.monotonic() - start < 4


def test_name_that_is_not_found_is_said_to_be(client, monkeypatch):
    def not_found(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "not known")

    monkeypatch.setattr(socket, "getaddrinfo", not_found)
    with pytest.raises(HttpError, match="the host name could not be resolved"):
        client.request("GET", "http://absent.example", timeout=20)


def test_deadline_covers_the_resolver(client, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: released.wait() and [])
    with pytest.raises(HttpTimeout):
        client.request("GET", "http://slow.example", timeout=0.1)
    released.set()


def test_host_name_is_resolved(client, server):
    assert client.request("GET", f"http://localhost:{server.port}", timeout=20).content == b"ok"


def test_reply_may_reach_the_limit(server, get):
    server.answer = lambda request: Reply(bytes(LIMIT))
    assert len(get().content) == LIMIT


@pytest.mark.parametrize(
    "answer",
    [
        lambda: Reply(bytes(LIMIT + 1)),
        lambda: forever(b"x" * 100, OK + b"\r\n"),
        lambda: Reply(gzip.compress(bytes(500_000)), headers={"Content-Encoding": "gzip"}),
    ],
    ids=["stated", "endless", "compressed"],
)
def test_reply_over_the_limit_is_refused(server, get, answer):
    server.answer = lambda request: answer()
    with pytest.raises(HttpError, match=f"limit of {LIMIT} bytes"):
        get()


@pytest.mark.parametrize("layers", [1, 2])
def test_compressed_reply_cannot_fill_the_memory(server, layers):
    body = bytes(50_000_000)
    for _ in range(layers):
        body = gzip.compress(body)
    codings = {"Content-Encoding": ", ".join(["gzip"] * layers)}
    server.answer = lambda request: Reply(body, headers=codings)
    with closing(HttpClient(None, max_reply_bytes=100_000)) as client:
        tracemalloc.start()
        try:
            outcome = client.request("GET", server.url, timeout=20).content
        except HttpError as error:
            outcome = str(error)
        finally:
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
    assert outcome == (
        body if layers == 2 else "the reply is larger than the limit of 100000 bytes"
    )
    assert peak < 10_000_000


def test_damaged_compression_is_no_reply(server, get):
    server.answer = lambda request: Reply(b"plain", headers={"Content-Encoding": "gzip"})
    with pytest.raises(HttpError, match="compression is damaged"):
        get()


def test_endless_headers_are_refused(server, get):
    server.answer = lambda request: forever(b"X-Padding: " + b"x" * 1000 + b"\r\n", OK)
    with pytest.raises(HttpError, match="not HTTP"):
        get()


def test_chunk_of_a_negative_size_is_refused(server, get):
    start = OK + b"Transfer-Encoding: chunked\r\n\r\n-1\r\n"
    server.answer = lambda request: forever(b"x" * 100, start)
    with pytest.raises(HttpError, match="not HTTP"):
        get()


def test_folded_header_is_one_line(server, get):
    head = OK + b"Content-Type: text/xml;\r\n charset=windows-1250 \r\n\r\n"
    server.answer = lambda request: [head]
    assert get().headers["Content-Type"] == "text/xml; charset=windows-1250"


def test_each_peer_keeps_a_connection_of_its_own(client, server):
    with ScriptedServer(lambda request: Reply(b"other")) as other:
        replies = [client.request("GET", each.url, timeout=20) for each in (server, other) * 2]
    assert [reply.content for reply in replies] == [b"ok", b"other"] * 2
    assert (server.connections_accepted, other.connections_accepted) == (1, 1)


def test_next_address_of_a_name_is_tried(client, server, monkeypatch):
    real = socket.getaddrinfo

    def two_addresses(host, *rest, **options):
        hosts = ["127.0.0.2", "127.0.0.1"] if host == "two.example" else [host]
        return [found for each in hosts for found in real(each, *rest, **options)]

    monkeypatch.setattr(socket, "getaddrinfo", two_addresses)
    assert client.request("GET", f"http://two.example:{server.port}", timeout=20).content == b"ok"


def test_connection_is_kept(server, get):
    assert [get().content for _ in range(3)] == [b"ok"] * 3
    assert server.connections_accepted == 1


def test_connection_idle_for_too_long_is_not_trusted(server, get, monkeypatch):
    monkeypatch.setattr(transport, "IDLE_SECONDS", 0)
    get()
    get()
    assert server.connections_accepted == 2


@pytest.mark.parametrize("end", ["the thread ends", "the client is closed"])
def test_no_connection_is_left_open(client, server, get, end):
    def open_connections():
        own = psutil.Process().net_connections()
        return [each for each in own if each.raddr and each.raddr.port == server.port]

    with ThreadPoolExecutor(1) as thread:
        thread.submit(get).result()
        assert len(open_connections()) == 1
        client.close() if end == "the client is closed" else thread.shutdown()
        eventually(lambda: not open_connections())


def test_call_under_way_outlives_close_and_holds_up_no_other(client, server, get):
    may_answer = threading.Event()
    server.answer = lambda request: may_answer.wait(20) and Reply(b"slow")
    with ThreadPoolExecutor(1) as thread:
        slow = thread.submit(get)
        eventually(lambda: server.requests)
        with ScriptedServer() as other:
            assert client.request("GET", other.url, timeout=20).content == b"ok"
        client.close()
        assert not slow.done()
        may_answer.set()
        assert slow.result().content == b"slow"


def test_proxy_in_the_environment_is_ignored(server, get, monkeypatch):
    with ScriptedServer() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "")
        get()
    assert (len(server.requests), proxy.requests) == (1, [])


def test_no_cookie_is_sent_back(server, get):
    server.answer = lambda request: Reply(b"ok", headers={"Set-Cookie": "session=1"})
    get()
    get()
    assert "cookie" not in server.requests[1].headers


def test_connection_that_the_peer_closed_is_replaced(server, get):
    get()
    server.stop()
    server.start()
    assert get().content == b"ok"


def test_request_that_crosses_the_peers_close_is_sent_again(server, get):
    answers = iter([Reply(b"first"), [], Reply(b"second")])
    server.answer = lambda request: next(answers)
    assert [get().content, get().content] == [b"first", b"second"]


def test_request_is_not_repeated_once_the_reply_has_begun(server, get):
    get()
    server.answer = lambda request: [OK]
    with pytest.raises(HttpError):
        get()
    assert len(server.requests) == 2


def test_late_reply_is_not_taken_for_the_next_one(server, get):
    server.answer = lambda request: server.stall() or Reply(b"late")
    with pytest.raises(HttpTimeout):
        get(timeout=0.1)
    server.answer = lambda request: Reply(b"fresh")
    server.release()
    assert get().content == b"fresh"


@pytest.mark.parametrize("surplus", [bytes(Reply(b"surplus")), OK, b"\n"])
def test_surplus_reply_is_not_taken_for_the_next_one(server, get, surplus):
    def answer_twice(request):
        server.answer = lambda request: Reply(b"second")
        yield bytes(Reply(b"first")) + surplus
        server.stall()

    server.answer = answer_twice
    assert [get().content, get().content] == [b"first", b"second"]
    assert len(server.requests) == 2


def test_reply_that_comes_between_calls_is_not_taken_for_the_next_one(server, get):
    was_read, was_sent = threading.Event(), threading.Event()

    def answer_twice(request):
        server.answer = lambda request: Reply(b"second")
        yield bytes(Reply(b"first"))
        assert was_read.wait(20)
        yield bytes(Reply(b"surplus"))
        was_sent.set()
        eventually(lambda: len(server.requests) == 2)

    server.answer = answer_twice
    assert get().content == b"first"
    was_read.set()
    assert was_sent.wait(20)
    assert get().content == b"second"


def test_threads_get_their_own_replies(client, server):
    server.answer = lambda request: Reply(request.body)
    bodies = [str(number).encode() for number in range(200)]
    with ThreadPoolExecutor(8) as pool:
        replies = pool.map(
            lambda body: client.request("POST", server.url, timeout=20, content=body), bodies
        )
    assert [reply.content for reply in replies] == bodies
    assert server.connections_accepted <= 8


def test_login_in_the_url_is_sent_as_basic(client, server):
    client.request("GET", server.url.replace("//", "//me:p%40ss@"), timeout=20)
    assert server.requests[0].headers["authorization"] == "Basic bWU6cEBzcw=="
    assert server.requests[0].headers["host"] == f"127.0.0.1:{server.port}"


@pytest.mark.parametrize("fault", ["refused", "garbage", "stall", "header", "scheme", "port"])
def test_errors_hold_no_credentials_query_or_reply(client, server, fault):
    secret = "hunter2"
    url = server.url.replace("//", f"//me:{secret}@") + f"/?token={secret}"
    url = {"scheme": url.replace("http", "ftp"), "port": f"http://me:{secret}"}.get(fault, url)
    headers = {"X-Key": f"{secret}\r\nX: y"} if fault == "header" else {}
    server.answer = lambda request: server.trickle() if fault == "stall" else [secret.encode()]
    if fault == "refused":
        server.stop()
    with pytest.raises(HttpError) as caught:
        client.request("GET", url, timeout=0.2, headers=headers)
    assert secret not in "".join(traceback.format_exception(caught.value))


def test_public_url():
    assert public_url("https://me:p@ss@a.example:8443/b?c=d#e") == "https://a.example:8443/b"


def test_a_reply_is_freed_without_a_garbage_collection(get):
    gc.disable()
    try:
        reply = weakref.ref(get())
        assert reply() is None
    finally:
        gc.enable()
