"""Accounts and their passwords, and the credentials file that holds them.

The credentials file is JSON, with a role and a salted password hash for each user name. Commands
change it through `edit_accounts`, and a running service follows it through `Accounts`.

Hashes are in Mosquitto's format, so that either broker can use them. Every password is generated
here from 128 random bits, which nobody can search through, so the hash need not be slow.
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

if TYPE_CHECKING:
    from interrow.site.file import Site

FORMAT = 1  # The format number of the credentials file.
USERNAME_RULE = "must be 1 to 128 letters, digits or . @ _ -, starting with a letter or digit"
_MAX_FILE_BYTES = 10_000_000
_ROUNDS = 101  # The number of PBKDF2 iterations that mosquitto_passwd uses.
HASH_PATTERN = rf"^\$7\${_ROUNDS}\$[A-Za-z0-9+/]{{16}}\$[A-Za-z0-9+/]{{86}}==$"


def generate_password() -> str:
    """Return a new password of 128 random bits, as hexadecimal digits."""
    return secrets.token_hex(16)


def _hash_with_salt(password: str, salt: bytes) -> str:
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(errors="replace"), salt, _ROUNDS)
    return f"$7${_ROUNDS}${b64encode(salt).decode()}${b64encode(digest).decode()}"


def hash_password(password: str) -> str:
    """Return a hash of the password with a new random salt, in Mosquitto's format."""
    return _hash_with_salt(password, secrets.token_bytes(12))


def verify_password(password: str, hashed: str) -> bool:
    """Return whether the password matches a hash from `hash_password`."""
    return hmac.compare_digest(_hash_with_salt(password, b64decode(hashed.split("$")[3])), hashed)


def is_valid_username(text: str) -> bool:
    """Return whether a name is safe to use in HTTP Basic logins and in Mosquitto's files."""
    return re.fullmatch(r"[^\W_][\w.@-]{0,127}", text) is not None


def _check_username(text: str) -> str:
    if not is_valid_username(text):
        raise ValueError(USERNAME_RULE)
    return text


class Account(Section):
    """One user's role and password hash. A logger's account also names its site and logger."""

    role: Literal["logger", "person", "host"]
    site: Identifier | None = None
    logger: Identifier | None = None
    hash: str = Field(pattern=HASH_PATTERN, repr=False)

    @model_validator(mode="after")
    def _check_logger_fields(self) -> Self:
        if {self.site is not None, self.logger is not None} != {self.role == "logger"}:
            raise ValueError("must have a site and a logger if, and only if, its role is logger")
        return self

    @property
    def role_label(self) -> str:
        """The role as it is shown to users, such as "person" or "logger north/a"."""
        return f"logger {self.site}/{self.logger}" if self.role == "logger" else self.role


class _CredentialsFile(Section):
    format: Annotated[int, format_validator(FORMAT)]
    accounts: dict[Annotated[str, AfterValidator(_check_username)], Account]


def read_accounts(path: Path) -> dict[str, Account]:
    """Return the accounts in a credentials file, by user name."""
    try:
        return _CredentialsFile.model_validate(
            json.loads(read_bytes(path, _MAX_FILE_BYTES))
        ).accounts
    except InputError:
        raise
    except ValidationError as error:
        first_error = error.errors()[0]
        key = ".".join(map(str, first_error["loc"])) or "its content"
        if first_error["type"] == "value_error":
            reason = first_error["msg"].removeprefix("Value error, ").rstrip(".")
            raise InputError(f"{path}: {key} {reason}.") from None
        problem = f"{key} is missing or damaged"
    except (ValueError, RecursionError):
        problem = "is not a credentials file"
    raise InputError(f"{path}: {problem}. Restore it, or make another with `interrow access`.")


@contextmanager
def edit_accounts(path: Path, *, create: bool = False) -> Iterator[dict[str, Account]]:
    """Yield the accounts in a credentials file, and save them if the block ends without an error.

    With `create`, a file that does not exist yet starts with no accounts.
    """
    with replace_private_file(path) as file:
        accounts = {} if create and not path.exists() else read_accounts(path)
        yield accounts
        entries = {name: accounts[name].model_dump(exclude_none=True) for name in sorted(accounts)}
        json.dump({"format": FORMAT, "accounts": entries}, file, indent=1, ensure_ascii=False)
        file.write("\n")


def _join_first_few(names: list[str]) -> str:
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")


class Accounts:
    """The accounts of a running service, which are read again whenever their file changes.

    Nobody can log in while the credentials file is damaged or missing.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._decoy_hash = hash_password(generate_password())
        self._loaded_version = self._file_version()
        self._accounts = read_accounts(path)
        self._file_error = ""

    def _file_version(self) -> tuple[int, ...]:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def current(self) -> dict[str, Account]:
        """Return the accounts by user name, or none if the file cannot be read."""
        with self._lock:
            version = self._file_version()
            # An error can clear without any change to the file, so always try again after one.
            if version != self._loaded_version or self._file_error:
                self._loaded_version = version
                try:
                    self._accounts, self._file_error = read_accounts(self._path), ""
                except InputError as error:
                    self._accounts, self._file_error = {}, str(error)
            return self._accounts

    def authenticate(self, name: str, password: str) -> Account | None:
        """Return the account with this name and password, or None if either is wrong."""
        account = self.current().get(name)
        # The decoy makes an unknown name take as long to check as a known one.
        return (
            account
            if verify_password(password, account.hash if account else self._decoy_hash)
            else None
        )

    def authenticate_person(self, name: str, password: str) -> bool:
        """Return whether the name and password are those of a person's account."""
        account = self.authenticate(name, password)
        return account is not None and account.role == "person"

    def warnings(self, sites: Sequence["Site"]) -> list[str]:
        """Return warnings about missing accounts, and about a damaged or unprotected file."""
        accounts = self.current()
        if error := self._file_error:
            return [f"{error} Until then nobody can log in."]
        enrolled = {(name, account.site, account.logger) for name, account in accounts.items()}
        without_account = [
            f"{site.site.id}/{logger.id}"
            for site in sites
            for logger in site.logger
            if logger.wifi and (logger.username, site.site.id, logger.id) not in enrolled
        ]
        warnings = []
        if without_account:
            warnings.append(
                f"{self._path}: has no account for {format_count(len(without_account), 'logger')} "
                f"({_join_first_few(without_account)}). Run `interrow access loggers`."
            )
        if not any(account.role == "person" for account in accounts.values()):
            warnings.append(
                f"{self._path}: has no person, so nobody can open the page. "
                "Run `interrow access add`."
            )
        if self._is_open_to_others():
            warnings.append(f"{self._path}: is open to other users. Run `chmod 600` on it.")
        return warnings

    def _is_open_to_others(self) -> bool:
        try:
            return os.name == "posix" and bool(self._path.stat().st_mode & 0o027)
        except OSError:
            return False
