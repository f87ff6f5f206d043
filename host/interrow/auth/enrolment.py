"""Changes to the accounts. A password is returned once, and kept nowhere."""

from collections.abc import Iterator, Sequence
from typing import Literal

from interrow.auth.accounts import NAME_RULE, Account, hash_of, is_name, new_password
from interrow.errors import InputError, suggestion
from interrow.site.file import Site


def _require(accounts: dict[str, Account], name: str) -> Account:
    if name not in accounts:
        raise InputError(f'There is no account "{name}". {suggestion(name, accounts)}')
    return accounts[name]


def add(accounts: dict[str, Account], name: str, role: Literal["person", "host"]) -> str:
    if not is_name(name):
        raise InputError(f"The name {NAME_RULE}.")
    if name in accounts:
        raise InputError(
            f'"{name}" is already a {accounts[name].purpose}. '
            "For a new password, run `interrow access renew`."
        )
    password = new_password()
    accounts[name] = Account(role=role, hash=hash_of(password))
    return password


def renew(accounts: dict[str, Account], name: str) -> str:
    password = new_password()
    accounts[name] = _require(accounts, name).model_copy(update={"hash": hash_of(password)})
    return password


def remove(accounts: dict[str, Account], name: str) -> None:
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
            if not is_name(logger.username):
                raise InputError(f"{place}.username {NAME_RULE}.")
            yield place, logger.username, str(site.site.id), logger.id


def add_loggers(accounts: dict[str, Account], sites: Sequence[Site]) -> dict[str, str]:
    """Passwords by name, for the loggers that had no account."""
    passwords = {}
    names = {(it.site, it.logger): name for name, it in accounts.items()}
    for place, name, site, logger in _logins(sites):
        if holder := accounts.get(name):
            if (holder.site, holder.logger) == (site, logger):
                continue
            raise InputError(
                f'{place}.username "{name}" is also that of a {holder.purpose}. Give each its own.'
            )
        if former := names.get((site, logger)):
            raise InputError(
                f'{place} is {site}/{logger}, which has the account "{former}". '
                f"Use that as its username, or run `interrow access remove {former}`."
            )
        passwords[name], names[site, logger] = new_password(), name
        hashed = hash_of(passwords[name])
        accounts[name] = Account(role="logger", site=site, logger=logger, hash=hashed)
    return passwords
