"""Changes to the accounts. A password is returned once, and kept nowhere."""

from collections.abc import Iterator, Sequence
from typing import Literal

from interrow.auth.accounts import (
    USERNAME_RULE,
    Account,
    generate_password,
    hash_password,
    is_valid_username,
)
from interrow.errors import InputError, suggest_name
from interrow.site.file import Site


def _require(accounts: dict[str, Account], name: str) -> Account:
    if name not in accounts:
        raise InputError(f'There is no account "{name}". {suggest_name(name, accounts)}')
    return accounts[name]


def add_account(accounts: dict[str, Account], name: str, role: Literal["person", "host"]) -> str:
    if not is_valid_username(name):
        raise InputError(f"The name {USERNAME_RULE}.")
    if name in accounts:
        raise InputError(
            f'"{name}" is already a {accounts[name].role_label}. '
            "For a new password, run `interrow access renew`."
        )
    password = generate_password()
    accounts[name] = Account(role=role, hash=hash_password(password))
    return password


def renew_password(accounts: dict[str, Account], name: str) -> str:
    password = generate_password()
    accounts[name] = _require(accounts, name).model_copy(update={"hash": hash_password(password)})
    return password


def remove_account(accounts: dict[str, Account], name: str) -> None:
    _require(accounts, name)
    del accounts[name]


def _logins(sites: Sequence[Site]) -> Iterator[tuple[str, str, str, str]]:
    """The place in its file, the user name, and the site's and logger's ids."""
    for site in sites:
        for index, logger in enumerate(site.logger):
            place = f"{site.path}: logger[{index}]"
            if logger.username is None:
                if logger.wifi is None:
                    continue  # it never connects
                example = f"{site.site.id}.{logger.id}".lstrip("_-")
                raise InputError(f'{place} has no username. Add username = "{example}".')
            if not is_valid_username(logger.username):
                raise InputError(f"{place}.username {USERNAME_RULE}.")
            yield place, logger.username, str(site.site.id), logger.id


def add_logger_accounts(accounts: dict[str, Account], sites: Sequence[Site]) -> dict[str, str]:
    """Passwords by name, for the loggers that had no account."""
    passwords = {}
    names = {(it.site, it.logger): name for name, it in accounts.items()}
    for place, name, site, logger in _logins(sites):
        if holder := accounts.get(name):
            if (holder.site, holder.logger) == (site, logger):
                continue
            raise InputError(
                f'{place}.username "{name}" is also that of a {holder.role_label}. Give each its own.'
            )
        if former := names.get((site, logger)):
            raise InputError(
                f'{place} is {site}/{logger}, which has the account "{former}". '
                f"Use that as its username, or run `interrow access remove {former}`."
            )
        passwords[name], names[site, logger] = generate_password(), name
        hashed = hash_password(passwords[name])
        accounts[name] = Account(role="logger", site=site, logger=logger, hash=hashed)
    return passwords
