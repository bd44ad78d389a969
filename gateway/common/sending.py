"""Sends a message through Apprise: a mail, a webhook, syslog and the like."""

from pathlib import Path
from typing import Literal

TIMEOUT_SECONDS = 15

Tone = Literal["failure", "warning", "success", "info"]


class NotSent(Exception):
    """Says why, without the URL, which may hold a password."""


class Sender:
    """Raises NotSent, also for a URL that Apprise does not know."""

    def __init__(self, url: str) -> None:
        # Loading its plugins takes a second and 40 MB, which a node without channels can spare.
        import apprise

        asset = apprise.AppriseAsset(app_id="izs-gateway", app_desc="izs-gateway", async_mode=False)
        self._apprise = apprise.Apprise(asset=asset)
        if not self._apprise.add(url):
            raise NotSent("Apprise cannot use this URL")

    def send(self, title: str, body: str, tone: Tone = "info", file: Path | None = None) -> None:
        if file and not all(each.attachment_support for each in self._apprise):
            raise NotSent("this kind of URL takes no file")
        result = self._apprise.notify(
            body,
            title,
            notify_type=tone,
            body_format="text",
            attach=str(file) if file else None,
            timeout=TIMEOUT_SECONDS,
        )
        if result.timeout_count:
            raise NotSent(f"no answer within {TIMEOUT_SECONDS} s")
        if not result:
            cause = next((each.message for each in result.logs()), "it was not taken")
            raise NotSent(cause[:200].rstrip("."))
