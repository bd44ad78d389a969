"""How the pages write stored values, and what people have typed."""

import re
import unicodedata
from datetime import datetime

from babel import Locale
from markupsafe import Markup, escape

from gateway.common.language import current_language, thousands, to_translate, tr, written_day
from gateway.monitoring.stored_phrases import EVENT_TITLES
from gateway.monitoring.stored_texts import translated
from gateway.monitoring.wording import local_day, local_time, time_of_day

# States, kinds and reasons, as they are stored.
_NAMES = {
    "up": to_translate("up"),
    "down": to_translate("down"),
    "unknown": to_translate("idle"),
    "locating": to_translate("locating"),
    "held": to_translate("held"),
    "open": to_translate("open"),
    "ended": to_translate("ended"),
    "handed": to_translate("handed over"),
    "lost": to_translate("taken away"),
    "pending": to_translate("pending"),
    "failed": to_translate("failed"),
    "delivered": to_translate("delivered"),
    "undelivered": to_translate("undelivered"),
    "unanswered": to_translate("unanswered"),
    "untaken": to_translate("nobody took it over"),
    "reply_lost": to_translate("a reply has failed"),
    "unattended": to_translate("without a dispatcher"),
    "moved": to_translate("moved"),
    "dismissed": to_translate("dismissed"),
    "omitted": to_translate("omitted"),
    "desk": to_translate("at the desk"),
    "dispatch": to_translate("by a dispatcher"),
    "timeout": to_translate("timed out"),
    "refused": to_translate("refused"),
    "supervisor": to_translate("by a supervisor"),
    "handled": to_translate("handled some other way"),
    "waiting": to_translate("waiting"),
    "ROUND_ROBIN": to_translate("not located, and it was this region's turn"),
    "DEFAULT": to_translate("not located"),
    "MOVE": to_translate("by a person"),
    "FALLBACK": to_translate("the fallback for a stranded sender"),
    "CALL": to_translate("to a call from this number"),
    "ready": to_translate("ready"),
    "busy": to_translate("busy"),
    "away": to_translate("away"),
    "EMERGENCY": to_translate("emergency"),
    "INFORMATION": to_translate("information"),
    "MALICIOUS": to_translate("malicious"),
    "CANCELLED": to_translate("cancelled"),
    "DISPATCHER_SILENT": to_translate("dispatcher silent"),
    "SENDER_SILENT": to_translate("sender silent"),
    "true": to_translate("yes"),
    "false": to_translate("no"),
    "trill": to_translate("trill"),
    "beep": to_translate("beep"),
    "triple": to_translate("three beeps"),
    "fall": to_translate("falling"),
    "siren": to_translate("siren"),
    "chime": to_translate("chime"),
    "G": to_translate("satellite"),
    "W": to_translate("Wi-Fi"),
    "C": to_translate("cell"),
    "F": to_translate("fused"),
    "U": to_translate("unknown method"),
    "only": to_translate("It is the only current position."),
    "newest": to_translate("It is the newest position."),
    "precise": to_translate("It is more precise than the newer ones."),
    "old": to_translate("It is old, and there is no current one. Ask where they are."),
    "wrong clock": to_translate("The handset's clock is wrong, so its age is not known."),
}
_ROLES = {
    "admin": to_translate("administrator"),
    "supervisor": to_translate("supervisor"),
    "dispatcher": to_translate("dispatcher"),
    "viewer": to_translate("viewer"),
}
# Letters that show nothing, beside the control and format characters.
_BLANK_LETTERS = "\u034f\u115f\u1160\u2800\u3164\uffa0"
# Between the signs of an emoji or the letters of Persian, a joiner hides nothing.
_HONEST_JOINER = re.compile(r"(?<=[^\x00-\u05ff\u200c\u200d])[\u200c\u200d](?=[^\x00-\u05ff])")


def named(value: str) -> str:
    return tr(_NAMES[value]) if value in _NAMES else value


def role_name(role: str) -> str:
    return tr(_ROLES[role])


def visible(text: str) -> Markup:
    """Escaped, with each character that reorders or hides text shown by its code."""
    if not any(map(_is_invisible, set(text))):
        return escape(text)
    honest = {match.start() for match in _HONEST_JOINER.finditer(text)}
    return Markup().join(
        Markup('<mark class="code">U+{:04X}</mark>').format(ord(each))
        if _is_invisible(each) and at not in honest
        else escape(each)
        for at, each in enumerate(text)
    )


def with_gaps_marked(text: str, placeholder: str) -> Markup:
    gap = Markup('<mark class="gap">{}</mark>').format(placeholder)
    return gap.join(map(visible, text.split(placeholder)))


def spaced(phone: str) -> Markup:
    """A Czech number in threes, as it is read aloud."""
    grouped = re.sub(r"^(\+420)(\d{3})(\d{3})(\d{3})$", r"\1 \2 \3 \4", phone)
    return visible(grouped or tr("No number"))


def clock(moment: datetime) -> Markup:
    return Markup('<time title="{}">{}</time>').format(local_time(moment), time_of_day(moment)[:5])


def hundredths(number: float) -> str:
    return f"{number:.2f}".replace(".", "," if current_language() == "cs" else ".")


def per_cent(share: float) -> str:
    """It is rounded down, so that no outage is rounded away."""
    text = f"{int(share * 1000 + 1e-6) / 1000:.3f}"
    return f"{text.replace('.', ',') if current_language() == 'cs' else text}\u00a0%"


def event_title(kind: str) -> str:
    """A node of a later release may raise a kind that this one does not know."""
    return next((tr(title) for each, title in EVENT_TITLES.items() if each == kind), kind)


def metres(length: float) -> str:
    return f"{thousands(round(length))}\u00a0m"


def language_name(code: str) -> str:
    """In the reader's language."""
    name: str = Locale(current_language()).languages.get(code, code)
    return name


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}."


def of_status(status: int) -> str:
    if status in (404, 405):
        return tr("There is no such page.")
    return tr("The request is too large.") if status == 413 else tr("The request is not valid.")


def _is_invisible(character: str) -> bool:
    is_control = unicodedata.category(character) in ("Cc", "Cf", "Zl", "Zp")
    return (is_control and character not in "\n\r\t") or character in _BLANK_LETTERS


FILTERS = {
    each.__name__: each
    for each in (
        *(named, visible, with_gaps_marked, spaced, language_name, sentence, event_title),
        *(
            per_cent,
            written_day,
            role_name,
            translated,
            clock,
            local_day,
            time_of_day,
            metres,
            hundredths,
        ),
    )
}
