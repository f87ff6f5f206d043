"""The whole chain on a simulated field: sensors, firmware, broker, store."""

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
_MARK = b"# The site of `interrow demo"


@dataclass(frozen=True)
class DemoResult:
    expected: int
    stored: int
    repeated: int
    soil_heat_rmse: float  # RMSE of the logger's G0 against the truth
    firmware_errors: list[str]


def with_broker(site: Site, broker: BrokerAddress) -> Site:
    """The site, with its loggers sending to this broker."""
    return site.model_copy(update={"mqtt": Mqtt(broker=f"mqtt://{broker.host}:{broker.port}")})


def resolve_broker(broker: BrokerAddress) -> BrokerAddress:
    """The virtual board has no name server."""
    if broker.tls:
        raise InputError("The demo needs a plain broker: --broker mqtt://HOST:PORT.")
    try:
        return broker._replace(host=socket.gethostbyname(broker.host))
    except (OSError, UnicodeError):
        raise InputError(f'Cannot find the broker "{broker.host}". Check --broker.') from None


def check_output_folder(output: Path, *names: str) -> None:
    """Fail now, and not after the run, if it cannot be written or these files are a user's."""
    site = output / "site.toml"
    ours = site.is_file() and site.read_bytes().startswith(_MARK)
    for path in (site, *(output / name for name in names)):
        if path.exists() and not ours:
            raise InputError(
                f"{path}: is not the demo's, and would be replaced. Choose another -o."
            )
    replace_files(output, {})


def run_demo(
    days: int, broker: BrokerAddress | None, output: Path, progress: Callable[[int], None]
) -> DemoResult:
    """Leave site.toml, the store and truth.csv in `output`. `progress` is told the hours done."""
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
    complaints = []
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
                        complaints.append(event.get("what") or event["text"])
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
    error = float(np.sqrt(((logged["G0_LOGGER"] - truth["G"]) ** 2).mean()))
    return DemoResult(
        len(truth), receiver.counts["stored"], receiver.counts["repeated"], error, complaints
    )


def _write_truth(truth: pd.DataFrame, path: Path) -> None:
    columns = ["NETRAD", "G", "H", "LE", "LE_SOIL", "LE_CANOPY", "T_LEAF", "T_SOIL"]
    truth[columns].to_csv(path, float_format="%.2f", date_format="%Y-%m-%d %H:%M")
