"""A simulated EPOS register of made-up people."""

import ssl
from collections.abc import Mapping
from xml.sax.saxutils import escape

from gateway.sandbox.http_server import Reply
from gateway.sandbox.sources.base import SimulatedSource


class SimulatedEpos(SimulatedSource):
    path = "/osoby"

    def __init__(self, port: int = 0, *, ssl_context: ssl.SSLContext | None = None) -> None:
        super().__init__(port, ssl_context=ssl_context)
        self._persons: dict[str, list[str]] = {}
        self._replies: dict[str, Reply] = {}

    def register(
        self,
        phone: str,
        region: int | None = None,
        *,
        given_name: str = "Jana",
        surname: str = "Vzorová",
        note: str | None = "Komunikuje písemně.",
        updated: str | None = "15.01.2026 09:30:00",
        preferred: bool = True,
        codes: Mapping[str, int] | None = None,
    ) -> None:
        """Add a person to those with this number. Without a region the person has no address.

        `codes` are the address's further RÚIAN codes, from `okres` to `adresa`.
        """
        place = {"kraj": region, **(codes or {})}
        address = {"preferovana": str(preferred).lower(), **place, "upresneni": "2. patro"}
        person = {
            "jmeno": given_name,
            "prijmeni": surname,
            "datumNarozeni": "01.02.1980",
            "poznamka": note,
            "casAktualizace": updated,
            "telefon": phone,
            "postizeni": {"kod": "SLUCH", "nazev": "Sluchové postižení"},
            "adresa": address if region else None,
        }
        self._persons.setdefault(phone, []).append(_xml("osoba", person))

    def answer_with(self, phone: str, reply: Reply) -> None:
        self._replies[phone] = reply

    def forget(self, phone: str) -> None:
        self._persons.pop(phone, None)
        self._replies.pop(phone, None)

    def answer(self, query: dict[str, str]) -> Reply:
        phone = query.get("telefon", "")
        persons = "".join(self._persons.get(phone, ()))
        return self._replies.get(phone) or Reply(f"<Response>{persons}</Response>".encode())


def _xml(name: str, value: object) -> str:
    if isinstance(value, Mapping):
        return f"<{name}>{''.join(_xml(*field) for field in value.items())}</{name}>"
    return "" if value is None else f"<{name}>{escape(str(value))}</{name}>"
