"""The texts of the console and the desk, as Babel finds them."""

from pathlib import Path

from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

import gateway
from gateway.common.language import CATALOGUES

PACKAGE = Path(gateway.__file__).parent
_METHODS = [("**.py", "python"), ("**.html", "jinja2.ext:babel_extract")]
_KEYWORDS = {"tr": None, "to_translate": None, "trn": (1, 2)}


def texts():
    options = {"**.html": {"silent": "false"}}
    found = extract_from_dir(PACKAGE, _METHODS, options, _KEYWORDS)
    return list(dict.fromkeys(message for _, _, message, _, _ in found))


def czech():
    with (CATALOGUES / "cs.po").open("rb") as file:
        return read_po(file)
