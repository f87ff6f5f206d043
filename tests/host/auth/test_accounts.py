"""Tests of accounts, the `interrow access` commands and TLS certificates."""

import json
import ssl
import subprocess
import sys

import pytest
import trustme
from typer.testing import CliRunner

from interrow.auth.accounts import Accounts
from interrow.auth.tls import server_context
from interrow.cli import app
from interrow.errors import InputError
from tests.conftest import interrow, program
from tests.hil.rig import SMALL, logger_site


@pytest.fixture
def path(tmp_path):
    return tmp_path / "credentials.json"


@pytest.fixture
def access(path):
    def run(*arguments):
        arguments = ["access", *map(str, arguments), "--credentials", str(path)]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0
        return dict(line.split("\t") for line in result.stdout.splitlines() if "\t" in line)

    return run


def two_loggers(folder, first='username = "a"', second='username = "b"'):
    other = f'[[logger]]\nid = "b"\nwifi = "farm"\n{second}\n[logger.devices]\n{SMALL}'
    return logger_site(folder, SMALL + other, first)


def test_passwords_are_shown_once_and_stored_as_private_hashes(tmp_path, path, access):
    site = two_loggers(tmp_path)
    passwords = access("loggers", site.path) | access("add", "ann") | access("add", "h", "--host")
    assert len(set(passwords.values())) == 4
    assert not any(password in path.read_text() for password in passwords.values())
    assert path.stat().st_mode & 0o777 == 0o600
    assert access("loggers", site.path) == {}
    roles = {"a": "logger north/a", "b": "logger north/b", "ann": "person", "h": "host"}
    assert access("list") == roles
    accounts = Accounts(path)
    assert all(accounts.authenticate(*login) for login in passwords.items())
    assert [name for name in passwords if accounts.authenticate_person(name, passwords[name])] == [
        "ann"
    ]
    for wrong in ("", passwords["a"], passwords["ann"] + " ", "\udc80"):
        assert not accounts.authenticate_person("ann", wrong)


def test_a_running_service_follows_the_file_and_admits_nobody_while_it_is_damaged(path, access):
    old = access("add", "ann")["ann"]
    accounts = Accounts(path)
    new = access("renew", "ann")["ann"]
    assert accounts.authenticate_person("ann", new) and not accounts.authenticate_person("ann", old)
    intact = path.read_text()
    for damage in (lambda: path.write_text(intact[:-9]), path.unlink):
        damage()
        assert not accounts.authenticate_person("ann", new)
        assert "nobody can log in" in accounts.warnings([])[0]
        path.write_text(intact)
        assert accounts.authenticate_person("ann", new)
    access("remove", "ann")
    assert not accounts.authenticate_person("ann", new)


def test_missing_accounts_and_an_unprotected_file_give_warnings(tmp_path, path, access):
    site = two_loggers(tmp_path)
    access("add", "h", "--host")
    path.chmod(0o644)
    loggers, person, mode = Accounts(path).warnings([site])
    assert "2 loggers (north/a, north/b)" in loggers and "no person" in person and "600" in mode
    access("loggers", site.path), access("add", "ann")
    assert Accounts(path).warnings([site]) == []


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("", r'logger\[1\] has no username. Add username = "north.b"'),
        ('username = "a"', "is also that of a logger north/a"),
        ('username = "ann"', "is also that of a person"),
        ('username = "b\\ntopic #"', "must be 1 to 128 letters"),
        ('username = "b:c"', "must be 1 to 128 letters"),
    ],
)
def test_a_bad_username_changes_nothing(tmp_path, path, access, second, message):
    access("add", "ann")
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        access("loggers", two_loggers(tmp_path, second=second).path)
    assert path.read_bytes() == before and not list(tmp_path.glob("*.new"))


def test_mistaken_changes_are_refused_with_advice(tmp_path, path, access):
    access("add", "ann"), access("loggers", two_loggers(tmp_path).path)
    with pytest.raises(InputError, match="access remove b"):
        access("loggers", two_loggers(tmp_path, second='username = "c"').path)
    with pytest.raises(InputError, match="access renew"):
        access("add", "ann")
    with pytest.raises(InputError, match='Did you mean "ann"'):
        access("remove", "anne")
    (tmp_path / "credentials.json.new").touch()
    done = interrow("access", "add", "bob", "--credentials", path)
    assert (done.returncode, done.stdout) == (1, "")
    assert "another command is changing it" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "not a credentials file"),
        ("[" * 100_000, "not a credentials file"),
        ([], "damaged"),
        ({"format": 2, "accounts": {}}, "Upgrade interrow"),
        ({"format": 1, "accounts": {"a": {"role": "person", "hash": "secret"}}}, r"a\.hash"),
    ],
    ids=["empty", "deep", "list", "newer", "plain password"],
)
def test_a_bad_file_is_refused_untouched(path, access, content, message):
    path.write_text(text := content if isinstance(content, str) else json.dumps(content))
    for use in (lambda: Accounts(path), lambda: access("add", "ann")):
        with pytest.raises(InputError, match=message) as caught:
            use()
        assert "secret" not in str(caught.value)
    assert path.read_text() == text


def test_accounts_load_without_pandas():
    code = "import sys, interrow.auth.accounts; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_unusable_certificates_and_keys_are_refused(tmp_path):
    authority = trustme.CA()
    server, other = authority.issue_cert("a.test"), authority.issue_cert("b.test")
    pem, key, wrong, locked, cut = (
        tmp_path / name for name in ("pem", "key", "wrong", "aes", "cut")
    )
    server.cert_chain_pems[0].write_to_path(pem)
    server.private_key_pem.write_to_path(key)
    other.private_key_pem.write_to_path(wrong)
    cut.write_text(pem.read_text()[:200])
    encrypt = ["pkey", "-in", key, "-out", locked, "-aes128", "-passout", "pass:word"]
    subprocess.run([program("openssl"), *encrypt], check=True)
    assert server_context(pem, key).minimum_version == ssl.TLSVersion.TLSv1_2
    for files, message in [
        ((pem, tmp_path / "none"), "no such file"),
        ((key, pem), "no PEM certificate"),
        ((pem, pem), "no PEM private key"),
        ((pem, wrong), "is not the key of"),
        ((pem, locked), "is encrypted"),
        ((cut, key), "cannot be used"),
    ]:
        with pytest.raises(InputError, match=message):
            server_context(*files)
