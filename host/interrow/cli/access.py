"""interrow access"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.console import warn
from interrow.cli.options import Output, SiteFiles
from interrow.errors import InputError, format_count

app = typer.Typer(help="Keep the accounts of loggers, people and hosts.", no_args_is_help=True)

Credentials = Annotated[
    Path, typer.Option(metavar="FILE", help="The credentials file.", readable=False)
]
Name = Annotated[str, typer.Argument(metavar="NAME", help="The account's user name.")]


def _show(passwords: dict[str, str]) -> None:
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
    """Give an account to each logger that has none. Print the passwords."""
    from interrow.auth.accounts import edit_accounts
    from interrow.auth.enrolment import add_logger_accounts
    from interrow.site.file import load_site

    sites = [load_site(path) for path in site_files]
    if not any(it.wifi or it.username for site in sites for it in site.logger):
        raise InputError(
            f"{site_files[0]}: has no [[logger]] with wifi, so needs no account. "
            "For a person, run `interrow access add`."
        )
    with edit_accounts(credentials, create=True) as accounts:
        passwords = add_logger_accounts(accounts, sites)
    if passwords:
        _show(passwords)
    else:
        print("Every logger has an account already.", file=sys.stderr)


@app.command()
def add(
    name: Name,
    credentials: Credentials,
    host: Annotated[
        bool, typer.Option("--host", help="For a host, which answers and commands loggers.")
    ] = False,
) -> None:
    """Add a person, and print the password. They may open the page and read results."""
    from interrow.auth import enrolment
    from interrow.auth.accounts import edit_accounts

    with edit_accounts(credentials, create=True) as accounts:
        password = enrolment.add_account(accounts, name, "host" if host else "person")
    _show({name: password})


@app.command()
def renew(name: Name, credentials: Credentials) -> None:
    """Replace an account's password, and print the new one."""
    from interrow.auth import enrolment
    from interrow.auth.accounts import edit_accounts

    with edit_accounts(credentials) as accounts:
        password = enrolment.renew_password(accounts, name)
    _show({name: password})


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
    """Write the accounts for Mosquitto. That is a password file and an access list."""
    from interrow.auth.accounts import read_accounts
    from interrow.auth.acl import ACL_FILE, PASSWORD_FILE, write_mosquitto_files

    accounts = read_accounts(credentials)
    write_mosquitto_files(accounts, output)
    if not any(it.role == "host" for it in accounts.values()):
        cure = "Run `interrow access add NAME --host`, and then this again."
        warn(f"`interrow serve` has no account to join with. {cure}")
    print(f"Wrote {PASSWORD_FILE} and {ACL_FILE} in {output}. Reload Mosquitto.")
