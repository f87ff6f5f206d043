"""The topics that each role may use, on either broker.

The accounts, as Mosquitto's password file and access list.
"""

from pathlib import Path
from typing import NamedTuple

from interrow.auth.accounts import Account
from interrow.errors import InputError
from interrow.files import replace_private_file
from interrow.protocol import logger_topic_prefix

# Never `#`: a logger may be named "results", and `results/#` takes in the site's own `results`.
_FROM_LOGGER = ("records", "schema/+", "status", "decision")
_TO_LOGGER = ("ack", "command")
_ANY_LOGGER = logger_topic_prefix("+", "+")
_OF_SITES = tuple(logger_topic_prefix("+", kind).rstrip("/") for kind in ("results", "alerts"))


class TopicRights(NamedTuple):
    """As topic filters."""

    readable: tuple[str, ...]
    writable: tuple[str, ...]


def _under(root: str, kinds: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(root + kind for kind in kinds)


def topic_rights(account: Account) -> TopicRights:
    if account.role == "logger":
        root = logger_topic_prefix(str(account.site), str(account.logger))
        return TopicRights(_under(root, _TO_LOGGER), _under(root, _FROM_LOGGER))
    if account.role == "person":
        return TopicRights(_OF_SITES + _under(_ANY_LOGGER, ("status", "decision")), ())
    # Only a host gives orders: `set_clock` changes the stamps of records.
    return TopicRights(
        _OF_SITES + _under(_ANY_LOGGER, _FROM_LOGGER), _OF_SITES + _under(_ANY_LOGGER, _TO_LOGGER)
    )


PASSWORD_FILE, ACL_FILE = "interrow.passwords", "interrow.acl"


def write_mosquitto_files(accounts: dict[str, Account], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}.") from None
    with (
        replace_private_file(folder / PASSWORD_FILE) as passwords,
        replace_private_file(folder / ACL_FILE) as rules,
    ):
        rules.write("# Written by `interrow access mosquitto`, which replaces it whole.\n")
        for name, account in accounts.items():
            passwords.write(f"{name}:{account.hash}\n")
            rights = topic_rights(account)
            rules.write(f"\nuser {name}\n")
            for topic in dict.fromkeys(rights.readable + rights.writable):
                verb = "read" * (topic in rights.readable) + "write" * (topic in rights.writable)
                rules.write(f"topic {verb} {topic}\n")
