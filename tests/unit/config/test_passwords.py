from unittest import mock

import pytest
from click.testing import CliRunner

from gateway.cli.hash_password import hash_password
from gateway.config import passwords
from gateway.config.sections import Login


def test_a_hash_is_worked_out_once_for_each_password():
    login = Login(name="brno", password_hash=passwords.hash_password("right"))
    tries = ["old", "old", "old", "right", "old", "other", "right", "x" * 2000]
    real = passwords.check_password_hash
    with mock.patch.object(passwords, "check_password_hash", wraps=real) as check:
        assert [each for each in tries if passwords.is_password_of(login, each)] == ["right"] * 2
    assert check.call_count == 2


def test_a_login_without_a_password_fits_none():
    assert not passwords.is_password_of(Login(name="brno"), "")


@pytest.mark.parametrize("given", [" žluť ", " žluť \n", "\ufeff žluť \r\n"])
def test_the_command_hashes_the_password_as_it_will_be_typed(given):
    result = CliRunner().invoke(hash_password, input=given.encode())
    login = Login(name="brno", password_hash=result.stdout.strip())
    assert passwords.is_password_of(login, " žluť ")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (b"\n", "1 to 1024 characters"),
        (b"x" * 1025, "1 to 1024 characters"),
        (b"x" * 100_000, "at most 1024 characters"),
        ("žluť".encode("cp1250"), "must be UTF-8"),
        ("heslo".encode("utf-16-le"), "must be UTF-8"),
    ],
    ids=["empty", "long", "huge", "windows-1250", "utf-16"],
)
def test_the_command_refuses_what_could_never_log_in(given, cause):
    result = CliRunner().invoke(hash_password, input=given)
    assert result.exit_code == 1
    assert cause in result.output
