"""The MQTT topics that each role may read and write.

The embedded broker asks `topic_rights` directly. For Mosquitto, the same rights are written as an
access control list (ACL), together with a password file.
"""

from pathlib import Path
from typing import NamedTuple

from interrow.auth.accounts import Account
from interrow.errors import InputError
from interrow.files import replace_private_file
from interrow.protocol import logger_topic_prefix

PASSWORD_FILE, ACL_FILE = "interrow.passwords", "interrow.acl"

# The topics are listed, and `#` is never used. A logger may be named "results", and the filter
# `results/#` would then also match the site's own `results` topic.
_FROM_LOGGER = ("records", "schema/+", "status", "decision")
_TO_LOGGER = ("ack", "command")
_ANY_LOGGER = logger_topic_prefix("+", "+")
_SITE_TOPICS = tuple(logger_topic_prefix("+", kind).rstrip("/") for kind in ("results", "alerts"))


class TopicRights(NamedTuple):
    """The topic filters that an account may read, and those that it may write."""

    readable: tuple[str, ...]
    writable: tuple[str, ...]


def _with_prefix(prefix: str, suffixes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(prefix + suffix for suffix in suffixes)


def topic_rights(account: Account) -> TopicRights:
    """Return the topics that an account may use, which follow from its role."""
    if account.role == "logger":
        prefix = logger_topic_prefix(str(account.site), str(account.logger))
        return TopicRights(_with_prefix(prefix, _TO_LOGGER), _with_prefix(prefix, _FROM_LOGGER))
    if account.role == "person":
        return TopicRights(_SITE_TOPICS + _with_prefix(_ANY_LOGGER, ("status", "decision")), ())
    # Only a host may send commands, because `set_clock` changes the timestamps of records.
    return TopicRights(
        _SITE_TOPICS + _with_prefix(_ANY_LOGGER, _FROM_LOGGER),
        _SITE_TOPICS + _with_prefix(_ANY_LOGGER, _TO_LOGGER),
    )


def write_mosquitto_files(accounts: dict[str, Account], folder: Path) -> None:
    """Write Mosquitto's password file and access control list for the accounts into a folder."""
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
                access = "read" * (topic in rights.readable) + "write" * (topic in rights.writable)
                rules.write(f"topic {access} {topic}\n")
