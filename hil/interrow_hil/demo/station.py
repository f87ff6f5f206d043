"""The station's demo, which runs the sensors, firmware, broker and store on a simulated field."""

import datetime
import secrets
import shutil
import socket
import tempfile
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from interrow.deploy.plan import plan_logger
from interrow.errors import InputError
from interrow.files import replace_files
from interrow.mqtt.broker import embedded_broker
from interrow.mqtt.client import connect_host_client
from interrow.pipeline.load import load_table
from interrow.site.file import Site, load_site
from interrow.site.loggers import BrokerAddress, Mqtt
from interrow.store.database import LoggerName, Store
from interrow.store.receiver import Receiver
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import VirtualBoard

SITE_FILE = Path(__file__).with_name("station.toml")
STORE_NAME = "records.sqlite"
START = int(datetime.datetime(2026, 7, 20, 6, tzinfo=datetime.UTC).timestamp())  # local midnight
DELIVERY_SECONDS = 120  # after the last interval, for its record to arrive
SEED = 3
_DEMO_SITE_HEADER = b"# The site of `interrow demo"


@dataclass(frozen=True)
class DemoResult:
    """The demo's counts of records, its error in soil heat flux, and any errors of the firmware."""

    expected: int
    stored: int
    repeated: int
    soil_heat_rmse: float  # RMSE of the logger's G0 against the truth
    firmware_errors: list[str]


def with_broker(site: Site, broker: BrokerAddress) -> Site:
    """Return a copy of the site whose loggers send to this broker."""
    return site.model_copy(update={"mqtt": Mqtt(broker=f"mqtt://{broker.host}:{broker.port}")})


def resolve_broker(broker: BrokerAddress) -> BrokerAddress:
    """Return a plain broker's address in numbers, since the virtual board has no name server."""
    if broker.tls:
        raise InputError("The demo needs a plain broker: --broker mqtt://HOST:PORT.")
    try:
        return broker._replace(host=socket.gethostbyname(broker.host))
    except (OSError, UnicodeError):
        raise InputError(f'Cannot find the broker "{broker.host}". Check --broker.') from None


def check_output_folder(output: Path, *names: str) -> None:
    """Raise InputError if `output` cannot be written, or if the demo would replace a user's files.

    `names` are the files to check besides site.toml.
    """
    site_file = output / "site.toml"
    is_demo_folder = site_file.is_file() and site_file.read_bytes().startswith(_DEMO_SITE_HEADER)
    for path in (site_file, *(output / name for name in names)):
        if path.exists() and not is_demo_folder:
            raise InputError(
                f"{path}: is not the demo's, and would be replaced. Choose another -o."
            )
    replace_files(output, {})


def run_demo(
    days: int, broker: BrokerAddress | None, output: Path, progress: Callable[[int], None]
) -> DemoResult:
    """Run the demo, and write site.toml, the store and truth.csv to `output`.

    Without `broker`, an embedded one is used. `progress` is called with the number of hours done.
    """
    check_output_folder(output, STORE_NAME)
    site = load_site(SITE_FILE)
    (logger,) = site.logger
    if broker:  # others may be running the demo on it too
        broker = resolve_broker(broker)
        logger = logger.model_copy(update={"id": f"{logger.id}-{secrets.token_hex(3)}"})
        site = site.model_copy(update={"logger": [logger]})
    seconds = days * 86400 + DELIVERY_SECONDS
    signals = simulate_field(site, START, seconds, SEED)
    truth = signals.interval_truth(logger.interval, site.site.utc_offset).head(
        days * 86400 // logger.interval
    )
    firmware_errors = []
    with tempfile.TemporaryDirectory() as scratch:
        store_path = Path(scratch, STORE_NAME)
        with (
            nullcontext(broker) if broker else embedded_broker() as address,
            closing(Store(store_path)) as store,
        ):
            board = VirtualBoard(
                plan_logger(with_broker(site, address), logger), signals, Path(scratch), seconds
            )
            receiver = Receiver(store, board.now)
            with connect_host_client(address, [LoggerName(str(site.site.id), logger.id)], receiver):
                for event in board.events():
                    if event["event"] == "hour":
                        progress((event["time"] - START) // 3600)
                    elif event["event"] in ("violation", "output"):
                        firmware_errors.append(event.get("what") or event["text"])
        if not receiver.counts["stored"]:
            raise InputError(
                "No record came through the broker. Let it pass the topics interrow/#."
            )
        logged = load_table(site, [store_path])
        replace_files(
            output,
            {
                "site.toml": lambda path: shutil.copyfile(SITE_FILE, path),
                STORE_NAME: lambda path: shutil.copyfile(store_path, path),
                "truth.csv": lambda path: _write_truth(truth, path),
            },
        )
    rmse = float(np.sqrt(((logged["G0_LOGGER"] - truth["G"]) ** 2).mean()))
    return DemoResult(
        len(truth), receiver.counts["stored"], receiver.counts["repeated"], rmse, firmware_errors
    )


def _write_truth(truth: pd.DataFrame, path: Path) -> None:
    columns = ["NETRAD", "G", "H", "LE", "LE_SOIL", "LE_CANOPY", "T_LEAF", "T_SOIL"]
    truth[columns].to_csv(path, float_format="%.2f", date_format="%Y-%m-%d %H:%M")
