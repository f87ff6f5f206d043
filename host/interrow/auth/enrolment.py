"""Adding, renewing and removing accounts.

Each function changes a dictionary of accounts in place. A new password is returned once, and only
its hash is kept.
"""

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


def _require_account(accounts: dict[str, Account], name: str) -> Account:
    if name not in accounts:
        raise InputError(f'There is no account "{name}". {suggest_name(name, accounts)}')
    return accounts[name]


def add_account(accounts: dict[str, Account], name: str, role: Literal["person", "host"]) -> str:
    """Add an account for a person or a host, and return its password."""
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
    """Give an account a new password, and return that password."""
    password = generate_password()
    accounts[name] = _require_account(accounts, name).model_copy(
        update={"hash": hash_password(password)}
    )
    return password


def remove_account(accounts: dict[str, Account], name: str) -> None:
    """Remove an account, or raise InputError if there is none of that name."""
    _require_account(accounts, name)
    del accounts[name]


def _logger_logins(sites: Sequence[Site]) -> Iterator[tuple[str, str, str, str]]:
    """Yield the site-file key, user name, site id and logger id of each logger that logs in."""
    for site in sites:
        for index, logger in enumerate(site.logger):
            place = f"{site.path}: logger[{index}]"
            if logger.username is None:
                if logger.wifi is None:
                    continue  # A logger without Wi-Fi never connects.
                example = f"{site.site.id}.{logger.id}".lstrip("_-")
                raise InputError(f'{place} has no username. Add username = "{example}".')
            if not is_valid_username(logger.username):
                raise InputError(f"{place}.username {USERNAME_RULE}.")
            yield place, logger.username, str(site.site.id), logger.id


def add_logger_accounts(accounts: dict[str, Account], sites: Sequence[Site]) -> dict[str, str]:
    """Add an account for each logger that has none, and return the new passwords by user name."""
    passwords = {}
    names = {(account.site, account.logger): name for name, account in accounts.items()}
    for place, name, site, logger in _logger_logins(sites):
        if existing := accounts.get(name):
            if (existing.site, existing.logger) == (site, logger):
                continue
            raise InputError(
                f'{place}.username "{name}" is also that of a {existing.role_label}. '
                "Give each its own."
            )
        if other_name := names.get((site, logger)):
            raise InputError(
                f'{place} is {site}/{logger}, which has the account "{other_name}". '
                f"Use that as its username, or run `interrow access remove {other_name}`."
            )
        passwords[name], names[site, logger] = generate_password(), name
        hashed = hash_password(passwords[name])
        accounts[name] = Account(role="logger", site=site, logger=logger, hash=hashed)
    return passwords
