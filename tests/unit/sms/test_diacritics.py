import unicodedata

import pytest

from gateway.common.errors import SetupError
from gateway.sms.diacritics import load_table, strip_diacritics

OURS = load_table(None)


def table_from(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "table.csv"
    path.write_bytes(text.encode(encoding))
    return {chr(code): replacement for code, replacement in load_table(path).items()}


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize(
    ("text", "stripped"),
    [
        ("Příliš žluťoučký kůň úpěl ďábelské ódy", "Prilis zlutoucky kun upel dabelske ody"),
        ("PŘÍLIŠ ŽLUŤOUČKÝ KŮŇ ÚPĚL ĎÁBELSKÉ ÓDY", "PRILIS ZLUTOUCKY KUN UPEL DABELSKE ODY"),
        ("kŕdeľ, mäso, stĺp, kôň, ŔĽÄĹÔ", "krdel, maso, stlp, kon, RLALO"),
        ("„Jedeme“ – ‚hned‘… 5\u00a0€", "\"Jedeme\" - 'hned'... 5 €"),
    ],
)
def test_our_table(text, stripped, form):
    assert strip_diacritics(unicodedata.normalize(form, text), OURS) == stripped


@pytest.mark.parametrize("text", ["Už jedeme 🚑", "Uz\u030c jedeme, Михайло"])
def test_a_text_that_still_needs_ucs2_stays_as_it_was(text):
    assert strip_diacritics(text, OURS) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "windows-1250", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        'č;c\nŽ;Z\n„;""""',
        'znak;náhrada\r\nč;c\r\n;\r\n\r\nŽ;Z\r\n„;""""\r\n',
        'sep=,\nz,na\nč,c\nŽ,Z\n„,""""\n',
        'Převodní tabulka;;\n;;\nZnak;Náhrada;Pozn.\nč;c;malé, s háčkem\nŽ;Z;\n„;"""";\n',
        'č\tc\nŽ\tZ\n„\t""""\n',
        ' č , c\n"Ž", "Z" \nU+201E,U+0022\nč,c\n',
    ],
)
def test_a_table_as_spreadsheets_save_it(tmp_path, text, encoding):
    assert table_from(tmp_path, text, encoding) == {"č": "c", "Ž": "Z", "„": '"'}


def test_a_replacement_may_be_a_space_nothing_or_a_separator(tmp_path):
    table = table_from(tmp_path, '\u00a0; \n°;\n‚;,\n·;";"\n¨;" "\nß;ss')
    assert table == {"\u00a0": " ", "°": "", "‚": ",", "·": ";", "¨": " ", "ß": "ss"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("č;c\n\nž", "line 3: needs a character and its replacement"),
        ("č;c\nch;x", "line 2: the first column must hold one character"),
        ("č;c\n;x", "line 2: the first column must hold one character"),
        ("č;c\nž;", "line 2: 'ž' has no replacement"),
        ("č;č", "line 1: the replacement 'č' is not in the GSM"),
        ("sep=;\nč;c\nč;x", "line 3: 'č' already has another"),
        ('č;c\n„;"\nž;z', "line 2: is not valid CSV"),
        ("č;c\n?;l", "line 2: a character was lost"),
        ("znak;náhrada\n", "has no row"),
        ("", "has no row"),
    ],
)
def test_a_mistake_names_its_line(tmp_path, text, cause):
    with pytest.raises(SetupError, match=f"table.csv: {cause}"):
        table_from(tmp_path, text)
