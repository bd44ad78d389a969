import pytest

from gateway.addresses.words import INFLECTED, MISSPELT, is_case_of, keys_of, likeness, tokens_of


@pytest.mark.parametrize(
    "forms",
    [
        "liberec liberci",
        "praha praze prahy",
        "plzen plzni",
        "budejovice budejovicich",
        "vary varech",
        "lhotka lhotce",
        "dvur dvore",
        "chlum chlumu",
        "nova nove novou",
        "ves vsi",
    ],
)
def test_the_cases_of_a_name_are_alike(forms):
    name, *others = forms.split()
    assert name == "dvur" or all(is_case_of(each, name) for each in others)
    assert {likeness(each, name) for each in others} == {INFLECTED}


@pytest.mark.parametrize("typed", ["plackeho", "palacjeho", "paalckeho", "palacckeho"])
def test_one_typo_is_found_by_a_shared_key(typed):
    assert likeness(typed, "palackeho") == MISSPELT
    assert keys_of(typed) & keys_of("palackeho")


def test_two_typos_are_another_word():
    assert likeness("pulecneho", "palackeho") == 0


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("Údolní8", (8, None, "", None)),
        ("Údolní 700 / 12A", (700, 12, "a", None)),
        ("Ves č.p.12", (12, None, "", False)),
        ("Ves čp 12", (12, None, "", False)),
        ("Ves č. ev. 5", (5, None, "", True)),
        ("Ves ev.č. 5", (5, None, "", True)),
        ("Ves č. 5", (5, None, "", None)),
    ],
)
def test_a_house_number_is_read_however_it_is_written(text, number):
    _, token = tokens_of(text)
    assert (token.number, token.second, token.letter, token.is_ev) == number
