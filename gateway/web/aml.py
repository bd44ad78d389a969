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
from gateway.config.sections import AmlSettings
from gateway.errors import DatabaseUnavailable
from gateway.geo.aml_form import MAX_BYTES, Form
from gateway.soap.bodies import UnreadableBody, read_body

log = structlog.get_logger()

POSTS_PER_HANDSET = 60  # in a minute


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
            body = self._verified(read_body(request, MAX_BYTES))
        except UnreadableBody as error:
            return _refusal(error.status, str(error))
        if body is None:
            return _refusal(403, "the hmac is missing or wrong")
        form = Form(body)
        if not self._admit(handsets.phone_of(form) or form.imei or ""):
            return _refusal(429, "too many positions in this minute", {"Retry-After": "60"})
        try:
            handsets.receive_form(self._deployment, body)
        except DatabaseUnavailable:
            return _refusal(503, "the database is not available", {"Retry-After": "1"})
        return Response("Stored\n")

    def _verified(self, body: bytes) -> bytes | None:
        """The form without its signature. None if that is not the agreed key's."""
        if not (key := self._settings.hmac_key):
            return body
        form, _, signature = body.rpartition(b"&hmac=")
        expected = hmac.new(key.get_secret_value().encode(), form, hashlib.sha1).hexdigest()
        return form if hmac.compare_digest(signature.strip().lower(), expected.encode()) else None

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


def _refusal(status: int, cause: str, headers: dict[str, str] | None = None) -> Response:
    log.warning("aml_post_refused", cause=cause)
    return Response(f"Refused: {cause}\n", status, headers)
