"""Fixtures for TLS certificates, made by the manual's commands, and for a folder with accounts."""

import re
import shutil
import subprocess

import pytest

from interrow.auth.accounts import Account, edit_accounts, hash_password
from interrow.mqtt.addresses import LOOPBACK
from tests.conftest import ROOT, program


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """A folder of the certificates and keys that the manual's openssl commands make."""
    program("openssl")
    folder = tmp_path_factory.mktemp("tls")
    manual = (ROOT / "docs/how-to/secure-the-service.md").read_text()
    commands = re.search(r"```sh\n(umask.*?)```", manual, re.S)[1].replace("192.168.1.10", LOOPBACK)
    subprocess.run(["sh", "-ec", commands], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def folder(tmp_path, certificates):
    """A folder with the certificates and a credentials file. Each password is NAME-word."""
    shutil.copytree(certificates, tmp_path, dirs_exist_ok=True)
    with edit_accounts(tmp_path / "credentials.json", create=True) as accounts:
        for name in ("a", "b", "results"):
            hashed = hash_password(name + "-word")
            accounts[name] = Account(role="logger", site="north", logger=name, hash=hashed)
        accounts["zoë"] = Account(role="person", hash=hash_password("zoë-word"))
        accounts["host"] = Account(role="host", hash=hash_password("host-word"))
    return tmp_path
