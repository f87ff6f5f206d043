"""The accounts as a running service sees them.

The credentials file: JSON, with a role and a salted hash for each name.

Passwords that we make, and their hashes in Mosquitto's form.

A password is 128 random bits, which no one can search, so the hash need not be slow.
"""

import hashlib
import hmac
import json
import os
import re
import secrets
import threading
from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from interrow.errors import InputError, format_count
from interrow.files import read_bytes, replace_private_file
from interrow.site.section import Identifier, Section, format_validator

_ROUNDS = 101  # as mosquitto_passwd has it
HASH_PATTERN = rf"^\$7\${_ROUNDS}\$[A-Za-z0-9+/]{{16}}\$[A-Za-z0-9+/]{{86}}==$"


def generate_password() -> str:
    return secrets.token_hex(16)


def _hash(password: str, salt: bytes) -> str:
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(errors="replace"), salt, _ROUNDS)
    return f"$7${_ROUNDS}${b64encode(salt).decode()}${b64encode(digest).decode()}"


def hash_password(password: str) -> str:
    return _hash(password, secrets.token_bytes(12))


def verify_password(password: str, hashed: str) -> bool:
    return hmac.compare_digest(_hash(password, b64decode(hashed.split("$")[3])), hashed)


FORMAT = 1
_LARGEST_FILE = 10_000_000
USERNAME_RULE = "must be 1 to 128 letters, digits or . @ _ -, starting with a letter or digit"


def is_valid_username(text: str) -> bool:
    """Such a name is safe in HTTP Basic and in Mosquitto's files."""
    return re.fullmatch(r"[^\W_][\w.@-]{0,127}", text) is not None


def _name(text: str) -> str:
    if not is_valid_username(text):
        raise ValueError(USERNAME_RULE)
    return text


class Account(Section):
    role: Literal["logger", "person", "host"]
    site: Identifier | None = None
    logger: Identifier | None = None
    hash: str = Field(pattern=HASH_PATTERN, repr=False)

    @model_validator(mode="after")
    def _bind_loggers(self) -> Self:
        if {self.site is not None, self.logger is not None} != {self.role == "logger"}:
            raise ValueError("must have a site and a logger if, and only if, its role is logger")
        return self

    @property
    def role_label(self) -> str:
        return f"logger {self.site}/{self.logger}" if self.role == "logger" else self.role


class _File(Section):
    format: Annotated[int, format_validator(FORMAT)]
    accounts: dict[Annotated[str, AfterValidator(_name)], Account]


def read_accounts(path: Path) -> dict[str, Account]:
    try:
        return _File.model_validate(json.loads(read_bytes(path, _LARGEST_FILE))).accounts
    except InputError:
        raise
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "it"
        if fault["type"] == "value_error":
            why = fault["msg"].removeprefix("Value error, ").rstrip(".")
            raise InputError(f"{path}: {place} {why}.") from None
        problem = f"{place} is missing or damaged"
    except (ValueError, RecursionError):
        problem = "is not a credentials file"
    raise InputError(f"{path}: {problem}. Restore it, or make another with `interrow access`.")


@contextmanager
def edit_accounts(path: Path, *, create: bool = False) -> Iterator[dict[str, Account]]:
    """The accounts, saved as the block leaves them."""
    with replace_private_file(path) as file:
        accounts = {} if create and not path.exists() else read_accounts(path)
        yield accounts
        listed = {name: accounts[name].model_dump(exclude_none=True) for name in sorted(accounts)}
        json.dump({"format": FORMAT, "accounts": listed}, file, indent=1, ensure_ascii=False)
        file.write("\n")


if TYPE_CHECKING:
    from interrow.site.file import Site


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")


class Accounts:
    """Follows the credentials file. While that is damaged or gone, nobody is admitted."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._decoy = hash_password(generate_password())
        self._seen = self._version()
        self._accounts = read_accounts(path)
        self._fault = ""

    def _version(self) -> tuple[int, ...]:
        try:
            found = self._path.stat()
        except OSError:
            return ()
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns

    def current(self) -> dict[str, Account]:
        with self._lock:
            version = self._version()
            if version != self._seen or self._fault:  # a fault may pass with no change to the file
                self._seen = version
                try:
                    self._accounts, self._fault = read_accounts(self._path), ""
                except InputError as error:
                    self._accounts, self._fault = {}, str(error)
            return self._accounts

    def authenticate(self, name: str, password: str) -> Account | None:
        account = self.current().get(name)
        # An unknown name takes as long as a known one.
        return (
            account if verify_password(password, account.hash if account else self._decoy) else None
        )

    def authenticate_person(self, name: str, password: str) -> bool:
        account = self.authenticate(name, password)
        return account is not None and account.role == "person"

    def warnings(self, sites: Sequence["Site"]) -> list[str]:
        accounts = self.current()
        if fault := self._fault:
            return [f"{fault} Until then nobody can log in."]
        bound = {(name, it.site, it.logger) for name, it in accounts.items()}
        shut_out = [
            f"{site.site.id}/{logger.id}"
            for site in sites
            for logger in site.logger
            if logger.wifi and (logger.username, site.site.id, logger.id) not in bound
        ]
        found = []
        if shut_out:
            found.append(
                f"{self._path}: has no account for {format_count(len(shut_out), 'logger')} "
                f"({_some(shut_out)}). Run `interrow access loggers`."
            )
        if not any(it.role == "person" for it in accounts.values()):
            found.append(
                f"{self._path}: has no person, so nobody can open the page. "
                "Run `interrow access add`."
            )
        if self._is_exposed():
            found.append(f"{self._path}: is open to other users. Run `chmod 600` on it.")
        return found

    def _is_exposed(self) -> bool:
        try:
            return os.name == "posix" and bool(self._path.stat().st_mode & 0o027)
        except OSError:
            return False
