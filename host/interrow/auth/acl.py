"""The topics that each role may use, on either broker.

The accounts, as Mosquitto's password file and access list.
"""

from pathlib import Path
from typing import NamedTuple

from interrow.auth.accounts import Account
from interrow.errors import InputError
from interrow.files import replacing
from interrow.protocol import topic_of

# Never `#`: a logger may be named "results", and `results/#` takes in the site's own `results`.
_FROM_LOGGER = ("records", "schema/+", "status", "decision")
_TO_LOGGER = ("ack", "command")
_ANY_LOGGER = topic_of("+", "+")
_OF_SITES = tuple(topic_of("+", kind).rstrip("/") for kind in ("results", "alerts"))


class Rights(NamedTuple):
    """As topic filters."""

    reads: tuple[str, ...]
    writes: tuple[str, ...]


def _under(root: str, kinds: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(root + kind for kind in kinds)


def rights_of(account: Account) -> Rights:
    if account.role == "logger":
        root = topic_of(str(account.site), str(account.logger))
        return Rights(_under(root, _TO_LOGGER), _under(root, _FROM_LOGGER))
    if account.role == "person":
        return Rights(_OF_SITES + _under(_ANY_LOGGER, ("status", "decision")), ())
    # Only a host gives orders: `set_clock` changes the stamps of records.
    return Rights(
        _OF_SITES + _under(_ANY_LOGGER, _FROM_LOGGER), _OF_SITES + _under(_ANY_LOGGER, _TO_LOGGER)
    )


PASSWORD_FILE, ACCESS_LIST = "interrow.passwords", "interrow.acl"


def write_for_mosquitto(accounts: dict[str, Account], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}.") from None
    with replacing(folder / PASSWORD_FILE) as passwords, replacing(folder / ACCESS_LIST) as rules:
        rules.write("# Written by `interrow access mosquitto`, which replaces it whole.\n")
        for name, account in accounts.items():
            passwords.write(f"{name}:{account.hash}\n")
            rights = rights_of(account)
            rules.write(f"\nuser {name}\n")
            for topic in dict.fromkeys(rights.reads + rights.writes):
                verb = "read" * (topic in rights.reads) + "write" * (topic in rights.writes)
                rules.write(f"topic {verb} {topic}\n")
