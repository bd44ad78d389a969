"""A real SMTP server and a webhook on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from gateway.sandbox.node_process import free_port
from tests.support.waiting import eventually


@dataclass
class Message:
    title: str
    body: str
    files: dict


class Inbox:
    def __init__(self):
        self.messages = []

    def saying(self, words):
        return [each for each in list(self.messages) if words in each.body]

    def wait_for(self, words, count=1, timeout=40):
        """Waits for so many messages with these words, and returns the last of them."""
        eventually(lambda: len(self.saying(words)) >= count, timeout=timeout, what=words)
        return self.saying(words)[count - 1]


class Mailbox(Inbox):
    async def handle_DATA(self, _server, _session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        files = {each.get_filename(): each.get_content() for each in mail.iter_attachments()}
        self.messages.append(Message(mail["Subject"], mail.get_body().get_content(), files))
        return "250 OK"


@contextmanager
def mailbox():
    box = Mailbox()
    server = Controller(box, hostname="127.0.0.1", port=free_port(), ready_timeout=60)
    server.start()
    box.url = (
        f"mailto://127.0.0.1:{server.port}?from=brana@zzs.example&to=it@zzs.example&format=text"
    )
    try:
        yield box
    finally:
        server.stop()


@contextmanager
def webhook():
    """It hangs while `answers` is clear, and answers with its `status`. A GET is a `ping`."""
    hook = Inbox()
    hook.status, hook.answers, hook.pings, hook.calls = 200, threading.Event(), 0, 0
    hook.answers.set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            hook.pings += 1
            self.answer()

        def do_POST(self):
            sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.calls += 1
            if not hook.answers.is_set():
                hook.answers.wait()
                return
            if hook.status == 200:
                hook.messages.append(Message(sent["title"], sent["message"], {}))
            self.answer()

        def answer(self):
            self.send_response(hook.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        hook.url = f"json://127.0.0.1:{server.server_port}/s3cret-path"
        hook.ping_url = f"http://127.0.0.1:{server.server_port}/ping"
        try:
            yield hook
        finally:
            hook.answers.set()
            server.shutdown()
