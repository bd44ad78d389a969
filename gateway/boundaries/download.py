"""Fetches a large file as a person's own tools would: through their proxy, and after redirects."""

import ssl
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import httpx

from gateway.common.errors import Unusable

MAX_BYTES = 1_000_000_000
SILENCE_SECONDS = 60
MAX_SECONDS = 3600

# Hears how many bytes have come, and of how many if that is known.
Progress = Callable[[int, int | None], None]


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def download(
    url: str, to: Path, progress: Progress, query: Mapping[str, str] | None = None
) -> None:
    deadline, size, total = time.monotonic() + MAX_SECONDS, 0, None
    try:
        with (
            httpx.stream(
                "GET",
                httpx.URL(url).copy_merge_params(query) if query else url,
                timeout=SILENCE_SECONDS,
                follow_redirects=True,
                verify=ssl.create_default_context(),
            ) as reply,
            to.open("wb") as file,
        ):
            if reply.status_code != httpx.codes.OK:
                raise Unusable(f"answers HTTP {reply.status_code}")
            total = int(reply.headers.get("Content-Length", 0)) or None
            for piece in reply.iter_bytes():
                size += file.write(piece)
                if max(size, total or 0) > MAX_BYTES:
                    raise Unusable(f"is larger than {MAX_BYTES:,} bytes")
                if time.monotonic() > deadline:
                    raise Unusable(f"took longer than {MAX_SECONDS} s")
                progress(reply.num_bytes_downloaded, total)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        if size:
            of_total = f" of {total:,}" if total else ""
            raise Unusable(f"the download was cut off after {size:,}{of_total} bytes") from None
        raise Unusable(
            f"cannot be fetched ({str(error) or type(error).__name__}). On a closed network, "
            "download it elsewhere and name the file instead"
        ) from None
