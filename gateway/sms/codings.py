"""Between user data under its coding scheme, and the few codings that we store."""

import gsmcodecs  # noqa: F401 (registers the codecs of the national tables)

from gateway.sms import gsm
from gateway.sms.headers import Header
from gateway.sms.messages import Coding, Content
from gateway.sms.splitting import Part

_SMPP_CODINGS = {0: Coding.GSM, 1: Coding.ASCII, 3: Coding.LATIN1, 8: Coding.UCS2}
_SMPP_CHARSETS = {
    0x05: "shift_jis",
    0x06: "iso8859-5",
    0x07: "iso8859-8",
    0x0A: "iso2022-jp",
    0x0D: "euc-jp",
    0x0E: "euc-kr",
}
# TS 23.038 has a receiver take whatever is reserved for the GSM alphabet.
_GSM_ALPHABETS = (Coding.GSM, Coding.BINARY, Coding.UCS2, Coding.GSM)
_LAST_LANGUAGE = 13

_DEFAULT_ALPHABET = 0x00
_UCS2 = 0x08
# Names the GSM alphabet outright, as an ordinary message for the phone's inbox.
_GSM_ALPHABET = 0xF1


def coding_of(data_coding: int, default_coding: str) -> Coding:
    """SMPP's own table below 0x10, and the coding groups of TS 23.038 from there on."""
    if data_coding == 0 and default_coding == "latin-1":
        return Coding.LATIN1
    group = data_coding >> 4
    if group == 0:
        return _SMPP_CODINGS.get(data_coding, Coding.BINARY)
    if group < 8:
        is_compressed = data_coding & 0x20
        return Coding.BINARY if is_compressed else _GSM_ALPHABETS[data_coding >> 2 & 3]
    if group == 0xF:
        return Coding.BINARY if data_coding & 0x04 else Coding.GSM
    return Coding.UCS2 if group == 0xE else Coding.GSM


def read_content(data: bytes, header: Header, data_coding: int, default_coding: str) -> Content:
    """`data` begins with its header."""
    coding, body = coding_of(data_coding, default_coding), data[header.length :]
    if charset := _SMPP_CHARSETS.get(data_coding):
        return as_content(body.decode(charset, "replace"))
    if coding is not Coding.GSM:
        return Content(coding, body)
    if default_coding == "gsm-packed":
        body = gsm.unpack(data, header.length)
    locking, single = (
        each if each <= _LAST_LANGUAGE else 0
        for each in (header.locking_shift, header.single_shift)
    )
    if locking or single:
        return as_content(body.decode(f"gsm23.038-{locking}-{single}", "replace"))
    return Content(coding, body)


def as_content(text: str) -> Content:
    return Content(Coding.UCS2, text.encode("utf-16-be", "replace"))


def write_content(part: Part, default_coding: str) -> tuple[int, bytes]:
    """Its coding scheme, and its user data with the header."""
    header, data = part.header, part.content.data
    if part.content.coding is Coding.UCS2:
        return _UCS2, header + data
    if default_coding == "gsm-packed":
        return _DEFAULT_ALPHABET, gsm.pack(data, header)
    if default_coding == "latin-1":
        try:
            return _DEFAULT_ALPHABET, header + gsm.decode(data).encode("latin-1")
        except UnicodeEncodeError:
            # Latin-1 lacks the euro sign and the Greek capitals, and UCS-2 might not fit.
            return _GSM_ALPHABET, header + data
    return _DEFAULT_ALPHABET, header + data
