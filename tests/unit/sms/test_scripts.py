import pytest

from gateway.sms.scripts import likely_languages


@pytest.mark.parametrize(
    ("text", "languages"),
    [
        ("ДОПОМОЖІТЬ", ["uk"]),
        ("Он не дышит", ["ru"]),
        ("Пожар", ["uk", "ru"]),
        ("Cứu tôi với", ["vi"]),
        ("Hauptstraße 5", ["de"]),
        ("Příliš žluťoučký kůň úpěl ďábelské ódy", []),
    ],
)
def test_the_letters_tell_the_language(text, languages):
    assert likely_languages(text) == languages
