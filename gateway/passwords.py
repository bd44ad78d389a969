"""Checks the password of a client or a console user."""

import hmac
import secrets
import threading

from werkzeug.security import check_password_hash, generate_password_hash

from gateway.config.sections import Login

MAX_PASSWORD = 1024

# Checking a hash takes 32 MB and a tenth of a second, so it is done one at a time, and only
# until the right password has been seen.
_hashing = threading.Lock()
_HASHING_WAIT = 5
_key = secrets.token_bytes(32)
_known: dict[str, bytes] = {}


def hash_password(password: str) -> str:
    return generate_password_hash(password, "scrypt")


def is_password_of(login: Login, password: str) -> bool:
    if len(password) > MAX_PASSWORD:
        return False
    if login.password:
        return hmac.compare_digest(_digest(password), _digest(login.password.get_secret_value()))
    return bool(login.password_hash and _fits(login.password_hash.get_secret_value(), password))


def _fits(stored_hash: str, password: str) -> bool:
    if stored_hash not in _known and _hashing.acquire(timeout=_HASHING_WAIT):
        try:
            if stored_hash not in _known and check_password_hash(stored_hash, password):
                _known[stored_hash] = _digest(password)
        finally:
            _hashing.release()
    return hmac.compare_digest(_digest(password), _known.get(stored_hash, b""))


def _digest(password: str) -> bytes:
    return hmac.digest(_key, password.encode(errors="replace"), "sha256")
