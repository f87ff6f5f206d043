"""Builds the files of one logger's flash: its configuration, and the firmware that it needs."""

import json
import ssl
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path

import mpy_cross

from interrow.deploy.plan import LoggerPlan
from interrow.deploy.sources import collect_sources
from interrow.errors import InputError
from interrow.files import read_bytes, replace_files
from interrow.site.file import MAX_SITE_FILE_BYTES

MAIN_SOURCE = "from interrow_logger.boot import start\n\nstart()\n"
# This runs before anything that could fail or take long, since a soft reset leaves pins unchanged.
_RELAY_OFF = "from machine import Pin\n\nPin(%d, Pin.OUT, value=0)\n"


@cache
def _compile(path: str, source: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        text, bytecode = Path(folder, "module.py"), Path(folder, "module.mpy")
        text.write_text(source, encoding="utf-8")
        arguments = ("-s", Path(path).name, "-o", str(bytecode), str(text))
        compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
        errors = compiler.communicate()[1]
        if compiler.returncode:
            raise RuntimeError(f"mpy-cross refused {path}: {errors.decode()}")
        return bytecode.read_bytes()


def build_library(modules: Iterable[str], *, compiled: bool = True) -> dict[str, bytes]:
    """Return these modules and all that they import, by path, as bytecode or trimmed source."""
    sources = collect_sources(modules)
    if not compiled:
        return {path: source.encode() for path, source in sources.items()}
    return {path[:-2] + "mpy": _compile(path, source) for path, source in sources.items()}


def _read_authority(plan: LoggerPlan, name: str) -> bytes:
    """Return the certificate authority in the file `name`, checked and in DER form."""
    path = plan.site.folder / name
    content = read_bytes(path, MAX_SITE_FILE_BYTES)
    try:
        is_pem = content.lstrip().startswith(b"-----")
        certificate = ssl.PEM_cert_to_DER_cert(content.decode().strip()) if is_pem else content
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=certificate)
    except (ValueError, ssl.SSLError):
        raise InputError(f"{path}: mqtt.authority must be one certificate, PEM or DER.") from None
    return certificate


def build_bundle(plan: LoggerPlan, *, compiled: bool = True) -> dict[str, bytes]:
    """Return the content of each of a logger's files, by path. Passwords are not included."""
    modules = ["interrow_logger.boot", "interrow_logger.console"]
    modules += [f"interrow_logger.drivers.{device.type}" for device in plan.devices.values()]
    modules += [f"interrow_logger.results.{name}" for name in plan.config["results"]]
    if rule := plan.config["rule"]:
        parts = ["decider", rule["grader"], *(["energy_balance"] if rule["soil"] else [])]
        modules += [f"interrow_logger.irrigation.{name}" for name in parts]
    relay = plan.devices.get(plan.config["relay"])
    files = {
        "main.py": ((_RELAY_OFF % relay.settings["pin"] if relay else "") + MAIN_SOURCE).encode(),
        "logger.json": json.dumps(plan.config, separators=(",", ":"), ensure_ascii=False).encode(),
        "schema.json": plan.schema.encode(),
    }
    if plan.config["link"] and plan.site.mqtt:
        modules += ["interrow_logger.telemetry.uplink", "interrow_logger.telemetry.wifi"]
        if plan.site.mqtt.authority:
            modules.append("interrow_logger.telemetry.tls")
            files["authority.der"] = _read_authority(plan, plan.site.mqtt.authority)
    return files | {
        f"lib/{path}": content
        for path, content in build_library(modules, compiled=compiled).items()
    }


def write_bundle(folder: Path, files: dict[str, bytes]) -> None:
    """Write a bundle to `folder`, and remove the modules that an earlier bundle left there."""
    main = folder / "main.py"
    if main.is_file() and not main.read_bytes().endswith(MAIN_SOURCE.encode()):
        raise InputError(f"{main}: is not a logger's, and would be replaced. Choose another -o.")
    by_folder: dict[Path, dict[str, Callable[[Path], object]]] = defaultdict(dict)
    for path, content in files.items():
        by_folder[(folder / path).parent][Path(path).name] = partial(Path.write_bytes, data=content)
    for subfolder, writers in by_folder.items():
        replace_files(subfolder, writers)
    for old in folder.glob("lib/interrow_*/**/*.mpy"):
        if old.relative_to(folder).as_posix() not in files:
            old.unlink()
