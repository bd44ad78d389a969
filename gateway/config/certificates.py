"""Finds when the certificates that the configuration names expire."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from cryptography import x509
from pydantic import BaseModel

from gateway.config.loading import Key, dotted
from gateway.config.model import Config

WARNING_SECONDS = 30 * 86400
# gunicorn reads these files for each connection. The others are read at a start or a reload.
SERVED = "soap.tls."

_FILES = ("cert_file", "ca_file", "client_ca_file")


def expiries_of(config: Config) -> dict[str, datetime]:
    """Returns by its key when each file's first certificate expires. A file counts once."""
    found, paths = {}, set()
    for key, path in _files_in(config, ()):
        # A file that cannot be read is reported by whatever needs it.
        with suppress(OSError, ValueError):
            if path not in paths:
                found[dotted(key)] = _expiry(path, path.stat().st_mtime_ns)
        paths.add(path)
    return found


def _files_in(value: object, key: Key) -> Iterator[tuple[Key, Path]]:
    if isinstance(value, Path) and key[-1] in _FILES:
        yield key, value
    elif isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            yield from _files_in(getattr(value, name), (*key, field.alias or name))
    elif isinstance(value, Mapping | list):
        for place, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _files_in(each, (*key, place))


@lru_cache(maxsize=256)
def _expiry(path: Path, _changed_at: int) -> datetime:
    """An authority's old certificate does not count if the file also has its renewed one."""
    certificates = x509.load_pem_x509_certificates(path.read_bytes())
    in_order = sorted(certificates, key=lambda each: each.not_valid_after_utc)
    return min({each.subject: each.not_valid_after_utc for each in in_order}.values())
