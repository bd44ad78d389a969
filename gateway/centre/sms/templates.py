"""Prepared texts, whose parameters are written as {name}."""

import hashlib
import re
from collections.abc import Mapping, Sequence

from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.sms.text import MAX_TEXT, xml_safe
from gateway.store.tables import Template

DEFAULT_LANGUAGE = "cs"
MAX_LABEL = 64
MAX_CLASSIFICATIONS = 50
MAX_ORDER = 1_000_000

_PARAMETER = re.compile(r"\{(\w+)\}")
_CODE = re.compile(r"[\w.-]{1,64}")
_LANGUAGE = re.compile(r"[a-z]{2,3}(-[a-z0-9]{2,8})?")


def parameters_of(text: str) -> list[str]:
    return list(dict.fromkeys(_PARAMETER.findall(text)))


def fill(text: str, values: Mapping[str, str]) -> str:
    if missing := [name for name in parameters_of(text) if name not in values]:
        raise Refusal(ErrorCode.INVALID_PARAMETER, f"parameter {', '.join(missing)} is missing")
    return _PARAMETER.sub(lambda match: values[match[1]], text)


def in_language(templates: Sequence[Template], language: str) -> list[Template]:
    """A template without a language serves in each one that has no text of its own."""
    translated = {each.code for each in templates if each.language == language}
    return [
        each
        for each in templates
        if each.language == language or not (each.language or each.code in translated)
    ]


def version_of(template: Template) -> str:
    """Returns a text that changes whenever the template does."""
    return hashlib.sha256(repr(template.to_json(template.inserted)).encode()).hexdigest()[:16]


def problem_of(template: Template) -> str | None:
    labels = [*template.classifications, *template.kinds]
    if not _CODE.fullmatch(template.code):
        return tr("code must be 1 to 64 letters, digits, dots, hyphens or underscores")
    if template.language and not _LANGUAGE.fullmatch(template.language):
        return tr("language must be a code in lower case, such as cs")
    if not template.text.strip() or len(template.text) > MAX_TEXT:
        return tr("text must have 1 to %(limit)s characters", limit=MAX_TEXT)
    if not 0 <= template.sort_order <= MAX_ORDER:
        return tr("order must be 0 to %(limit)s", limit=MAX_ORDER)
    if max(len(template.classifications), len(template.kinds)) > MAX_CLASSIFICATIONS:
        return tr(
            "there may be at most %(limit)s classifications, and as many kinds",
            limit=MAX_CLASSIFICATIONS,
        )
    if any(len(label) > MAX_LABEL for label in labels):
        return tr(
            "a classification or kind of event may have at most %(limit)s characters",
            limit=MAX_LABEL,
        )
    if any(xml_safe(text) != text for text in (template.text, *labels)):
        return tr("control characters are not allowed")
    return None
