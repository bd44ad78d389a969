"""Checks the password of a client or a console user."""

import hmac
import secrets
import threading
from collections import deque

from werkzeug.security import check_password_hash, generate_password_hash

from gateway.common.language import tr
from gateway.config.sections import Login

MIN_PASSWORD = 12
MAX_PASSWORD = 1024

_FEWEST_DIFFERENT = 5

# Checking a hash takes 32 MB and a tenth of a second, so it is done one at a time, and only
# until the right password has been seen.
_hashing = threading.Lock()
_HASHING_WAIT = 5
_key = secrets.token_bytes(32)
_known: dict[str, bytes] = {}
# A client that keeps trying an old password must not keep the others waiting for their turn.
_wrong: deque[tuple[str, bytes]] = deque(maxlen=256)


def hash_password(password: str) -> str:
    return generate_password_hash(password, "scrypt")


def is_password_of(login: Login, password: str) -> bool:
    if login.password:
        return hmac.compare_digest(_digest(password), _digest(login.password.get_secret_value()))
    return bool(login.password_hash and fits(login.password_hash.get_secret_value(), password))


def weakness_of(password: str, name: str) -> str | None:
    """Returns the rule that a password breaks, if it breaks one."""
    if not MIN_PASSWORD <= len(password) <= MAX_PASSWORD:
        return tr(
            "a password must have %(least)s to %(most)s characters",
            least=MIN_PASSWORD,
            most=MAX_PASSWORD,
        )
    if password.casefold() == name.casefold() or len(set(password)) < _FEWEST_DIFFERENT:
        return tr("a password must not be the user's name, or repeat only a few characters")
    return None


def fits(stored_hash: str, password: str) -> bool:
    if len(password) > MAX_PASSWORD:
        return False
    digest = _digest(password)

    def is_undecided() -> bool:
        return stored_hash not in _known and (stored_hash, digest) not in tuple(_wrong)

    if is_undecided() and _hashing.acquire(timeout=_HASHING_WAIT):
        try:
            if is_undecided():
                if check_password_hash(stored_hash, password):
                    _known[stored_hash] = digest
                else:
                    _wrong.append((stored_hash, digest))
        finally:
            _hashing.release()
    return hmac.compare_digest(digest, _known.get(stored_hash, b""))


def _digest(password: str) -> bytes:
    return hmac.digest(_key, password.encode(errors="surrogatepass"), "sha256")
