"""The route at which handsets, or a centre that collects their positions, post AML."""

import hashlib
import hmac
import threading
import time
from collections import Counter

import structlog
from werkzeug.wrappers import Request, Response

from gateway.centre.location import handsets
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.config.sections import AmlSettings
from gateway.geo.aml_form import Form, shortened
from gateway.soap.bodies import UnreadableBody, read_body, read_start

log = structlog.get_logger()

POSTS_PER_HANDSET = 60  # in a minute
MAX_READ_BYTES = 262_144


class AmlRoute:
    """Thread-safe."""

    def __init__(self, deployment: Deployment, settings: AmlSettings) -> None:
        self._deployment = deployment
        self._settings = settings
        self._path = f"/aml/{settings.secret.get_secret_value()}".encode()
        self._lock = threading.Lock()
        self._counted_until = 0.0
        self._posts: Counter[str | None] = Counter()

    def is_at(self, path: str) -> bool:
        return hmac.compare_digest(path.encode(), self._path)

    def respond(self, request: Request) -> Response:
        if request.method != "POST":
            return Response("Post the form here\n", 405, {"Allow": "POST"})
        try:
            key = self._settings.hmac_key
            read = _read_signed(request, key.get_secret_value()) if key else _read_unsigned(request)
        except UnreadableBody as error:
            return _refusal(error.status, str(error))
        if (body := shortened(read)) != read:
            log.warning("aml_post_shortened", read=len(read), kept=len(body))
        form = Form(body)
        if not self._admit(handsets.phone_of(form) or form.imei or ""):
            return _refusal(429, "too many positions in this minute", {"Retry-After": "60"})
        try:
            handsets.receive_form(self._deployment, body)
        except DatabaseUnavailable:
            return _refusal(503, "the database is not available", {"Retry-After": "1"})
        return Response("Stored\n")

    def _admit(self, handset: str) -> bool:
        """What one handset posts beyond its own limit takes nothing from the others'."""
        with self._lock:
            if (now := time.monotonic()) >= self._counted_until:
                self._counted_until, self._posts = now + 60, Counter()
            is_full = self._posts[None] >= self._settings.posts_per_minute
            if is_full or self._posts[handset] >= POSTS_PER_HANDSET:
                return False
            self._posts.update([None, handset])
            return True


def _read_signed(request: Request, key: str) -> bytes:
    """Returns the form without its signature, which only the whole body can be checked against."""
    form, _, signature = read_body(request, MAX_READ_BYTES).rpartition(b"&hmac=")
    expected = hmac.new(key.encode(), form, hashlib.sha1).hexdigest()
    if not hmac.compare_digest(signature.strip().lower(), expected.encode()):
        raise UnreadableBody(403, "the hmac is missing or wrong")
    return form


def _read_unsigned(request: Request) -> bytes:
    """Returns the fields that lie whole within MAX_READ_BYTES."""
    start = read_start(request, MAX_READ_BYTES + 1)
    if len(start) <= MAX_READ_BYTES:
        return start
    log.warning("aml_post_cut", limit=MAX_READ_BYTES)
    # A value that is cut would read as another one: an accuracy of 1200 m as 12 m.
    return start.rpartition(b"&")[0]


def _refusal(status: int, cause: str, headers: dict[str, str] | None = None) -> Response:
    log.warning("aml_post_refused", cause=cause)
    return Response(f"Refused: {cause}\n", status, headers)
