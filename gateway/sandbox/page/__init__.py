"""The sandbox's web page. It has a server of its own, so no node can ever serve it."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from werkzeug.serving import WSGIRequestHandler, make_server

from gateway.sandbox.actors import Actors
from gateway.sandbox.page.app import create_page

__all__ = ["create_page", "serve_page"]


class _QuietHandler(WSGIRequestHandler):
    timeout = 30

    def log(self, type: str, message: str, *args: object) -> None:
        """The page asks twice a second, which would bury what the terminal has to say."""


@contextmanager
def serve_page(listener: socket.socket, actors: Actors, dispatch_url: str | None) -> Iterator[str]:
    """Gives the page's address."""
    host, port = listener.getsockname()
    app = create_page(actors, dispatch_url)
    server = make_server(
        host, port, app, threaded=True, request_handler=_QuietHandler, fd=listener.fileno()
    )
    thread = threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True)
    thread.start()
    try:
        yield f"http://{host}:{port}/"
    finally:
        server.shutdown()
        thread.join()
