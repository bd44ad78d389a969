"""Says in the text of a ReceiveSms what kind it is, for a contract that has no `typ`.

Its dispatchers would otherwise take a receipt or a colleague's reply for the sender's words.
"""

from gateway.contracts.model import WireDict
from gateway.sms.text import MAX_TEXT

_STATES = {
    "DELIVRD": "doručena",
    "ENROUTE": "zatím nedoručena, je na cestě",
    "ACCEPTD": "zatím nedoručena, převzal ji operátor",
    "PENDING": "čeká na odeslání",
    "SENT": "odeslána",
    "FAILED": "NEODESLÁNA",
    "EXPIRED": "NEDORUČENA, vypršela její platnost",
    "UNKNOWN": "má neznámý stav",
}


def with_type_in_words(fields: WireDict) -> WireDict:
    state = _STATES.get(fields.get("stavDoruceni") or "UNKNOWN", "NEDORUČENA")
    if fields["typ"] == "Odchozi":
        return fields | {"text": f"[Odchozí SMS dispečera, {state}] {fields['text']}"[:MAX_TEXT]}
    if fields["typ"] == "Dorucenka":
        part = f"část {fields['cisloFragmentu']} z {fields['pocetFragmentu']}"
        return fields | {"text": f"[Doručenka] Vaše SMS ({part}) {state}. smsId: {fields['smsId']}"}
    return fields
