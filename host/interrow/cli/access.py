"""The `interrow access` commands, which manage the accounts in a credentials file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.console import warn
from interrow.cli.options import Output, SiteFiles
from interrow.errors import InputError, format_count

app = typer.Typer(help="Manage the accounts of loggers, people and hosts.", no_args_is_help=True)

Credentials = Annotated[
    Path,
    typer.Option(
        metavar="FILE", help="The credentials file, which holds the accounts.", readable=False
    ),
]
Name = Annotated[str, typer.Argument(metavar="NAME", help="The account's user name.")]


def _print_passwords(passwords: dict[str, str]) -> None:
    for name, password in passwords.items():
        print(f"{name}\t{password}")
    print(
        f"Made {format_count(len(passwords), 'password')}, shown only this once.", file=sys.stderr
    )


@app.command()
def loggers(
    site_files: SiteFiles,
    credentials: Credentials,
) -> None:
    """Create an account for each logger that has none.

    Each logger's account has the username that its site file gives. The new passwords are printed
    only this once. The credentials file is created if it does not exist.
    """
    from interrow.auth.accounts import edit_accounts
    from interrow.auth.enrolment import add_logger_accounts
    from interrow.site.file import load_site

    sites = [load_site(path) for path in site_files]
    if not any(logger.wifi or logger.username for site in sites for logger in site.logger):
        raise InputError(
            f"{site_files[0]}: has no [[logger]] with wifi, so it needs no account. "
            "For a person, run `interrow access add`."
        )
    with edit_accounts(credentials, create=True) as accounts:
        passwords = add_logger_accounts(accounts, sites)
    if passwords:
        _print_passwords(passwords)
    else:
        print("Every logger has an account already.", file=sys.stderr)


@app.command()
def add(
    name: Name,
    credentials: Credentials,
    host: Annotated[
        bool,
        typer.Option(
            "--host", help="Add a host, which may acknowledge records and command loggers."
        ),
    ] = False,
) -> None:
    """Add an account for a person or a host.

    A person may open the page and read results. A host's account is the one with which `interrow
    serve` joins another broker. The password is printed only this once. The credentials file is
    created if it does not exist.
    """
    from interrow.auth import enrolment
    from interrow.auth.accounts import edit_accounts

    with edit_accounts(credentials, create=True) as accounts:
        password = enrolment.add_account(accounts, name, "host" if host else "person")
    _print_passwords({name: password})


@app.command()
def renew(name: Name, credentials: Credentials) -> None:
    """Replace an account's password, and print the new one."""
    from interrow.auth import enrolment
    from interrow.auth.accounts import edit_accounts

    with edit_accounts(credentials) as accounts:
        password = enrolment.renew_password(accounts, name)
    _print_passwords({name: password})


@app.command()
def remove(name: Name, credentials: Credentials) -> None:
    """Remove an account."""
    from interrow.auth import enrolment
    from interrow.auth.accounts import edit_accounts

    with edit_accounts(credentials) as accounts:
        enrolment.remove_account(accounts, name)
    print(f'Removed "{name}".', file=sys.stderr)


@app.command("list")
def list_accounts(credentials: Credentials) -> None:
    """List the accounts and their roles."""
    from interrow.auth.accounts import read_accounts

    if not (accounts := read_accounts(credentials)):
        print("There are no accounts. `interrow access add` makes one.", file=sys.stderr)
    for name, account in accounts.items():
        print(f"{name}\t{account.role_label}")


@app.command()
def mosquitto(credentials: Credentials, output: Output) -> None:
    """Write the accounts in the form that Mosquitto reads.

    This writes a password file, interrow.passwords, and an access control list, interrow.acl. Run
    it again, and reload Mosquitto, whenever the accounts change.
    """
    from interrow.auth.accounts import read_accounts
    from interrow.auth.acl import ACL_FILE, PASSWORD_FILE, write_mosquitto_files

    accounts = read_accounts(credentials)
    write_mosquitto_files(accounts, output)
    if not any(account.role == "host" for account in accounts.values()):
        advice = "Run `interrow access add NAME --host`, and then run this command again."
        warn(f"`interrow serve` has no host account with which to join Mosquitto. {advice}")
    print(f"Wrote {PASSWORD_FILE} and {ACL_FILE} in {output}. Reload Mosquitto.")
