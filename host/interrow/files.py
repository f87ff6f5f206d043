"""Users' text files, whatever encoding they were saved in.

Replace the files of an output folder together, or not at all.

Files that only their owner may read, replaced whole or not at all.
"""

import codecs
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from interrow.errors import InputError

_BLOCK = 4_000_000
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Numbers read the same in every code page. Units do not, and a degree sign tells which it is.
_DEGREE_SIGNS = [
    (rb"\x81\x8b[CF]|\x81\x8e", "cp932"),
    (rb"\xa1\xe3[CF]|\xa1\xe6", "gbk"),
    (rb"\xa1\xc6[CF]|\xa1\xc9", "cp949"),
    (rb"\xf8[CF]\b", "cp850"),
    (rb"\xa1[CF]\b", "mac_roman"),
]


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("interrow-cp1252", _as_windows)


@contextmanager
def open_input_file(path: Path, max_bytes: int) -> Iterator[BinaryIO]:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file in it.")
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path}: is over the limit of {max_bytes / 1e6:,g} MB. Split it.")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_bytes(path: Path, max_bytes: int) -> bytes:
    with open_input_file(path, max_bytes) as file:
        return file.read(max_bytes)


def detect_decoder(start: bytes) -> codecs.IncrementalDecoder:
    """For the file that begins so. Bytes that are not UTF-8 are taken as Windows-1252."""
    head = start[:400]
    encoding = next((it for mark, it in _MARKS if head.startswith(mark)), None)
    if not encoding and head.rstrip(b"\0").count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding and "\ufffd" in (names := start[:50_000]).decode("utf-8", "replace")[:-1]:
        encoding = next((it for sign, it in _DEGREE_SIGNS if re.search(sign, names)), None)
    errors = "replace" if encoding else "interrow-cp1252"
    return codecs.getincrementaldecoder(encoding or "utf-8")(errors)


def _decoded(path: Path, largest: int, encoding: str | None) -> Iterator[str]:
    with open_input_file(path, largest) as file:
        block = file.read(_BLOCK)
        try:
            decoder = (
                codecs.getincrementaldecoder(encoding)() if encoding else detect_decoder(block)
            )
            while block:
                yield decoder.decode(block)
                if (largest := largest - len(block)) < 0:  # a pipe has no size beforehand
                    raise InputError(f"{path}: is over the limit of size. Split it.")
                block = file.read(_BLOCK)
            yield decoder.decode(b"", final=True)
        except (UnicodeError, LookupError):
            raise InputError(
                f"{path}: is not {encoding} text. Correct the input's encoding."
            ) from None


def read_text_blocks(path: Path, max_bytes: int, encoding: str | None = None) -> Iterator[str]:
    """The file's text, a few megabytes at a time, with plain newlines."""
    held = ""
    for block in _decoded(path, max_bytes, encoding):
        text = held + block
        # A line end may straddle two blocks, and a card pads its last file with zeros.
        whole = text.rstrip("\r\x1a\0") if block else text.rstrip("\x1a\0")
        held = text[len(whole) :][:8] if block else ""
        if "\0" in whole:
            raise InputError(f"{path}: is not a text file. Export it as CSV or TOA5.")
        if "\r" in whole:
            whole = whole.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        yield whole.replace("\ufeff", "")


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    return "".join(read_text_blocks(path, max_bytes, encoding))


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def replace_files(
    folder: Path,
    writers: Mapping[str, Callable[[Path], object]],
    protected: Collection[str] = (),
    stale: Collection[str] = (),
) -> None:
    """Write every file aside, and in order, and only then move them in, and the `stale` ones out.

    `protected` files are never replaced or removed.
    """

    def is_input(target: Path) -> bool:
        return target.exists() and any(
            Path(it).exists() and target.samefile(it) for it in protected
        )

    for name in writers:
        target = folder / name
        if target.is_dir():
            raise InputError(f"{target}: is a folder, so cannot be written. Choose another -o.")
        if is_input(target):
            raise InputError(f"{target}: is an input, and would be replaced. Choose another -o.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
            for name, write in writers.items():
                write(Path(aside, name))
            _swap_in(
                Path(aside),
                folder,
                list(writers),
                [it for it in stale if not is_input(folder / it)],
            )
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there: {error.strerror}. "
            "Close any of its files that are open, or choose another -o."
        ) from None


def _swap_in(aside: Path, folder: Path, names: list[str], stale: list[str]) -> None:
    """A spreadsheet may hold one file locked; then the others go back as they were."""
    old = [name for name in names + stale if (folder / name).exists()]
    moves = [(folder / name, aside / f"old-{name}") for name in old]
    moves += [(aside / name, folder / name) for name in names]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def _keep_owner(file: TextIO, path: Path) -> None:
    """Or a change made with sudo would lock the service out."""
    if sys.platform != "win32":
        with suppress(FileNotFoundError, PermissionError):
            before = path.stat()
            os.fchown(file.fileno(), before.st_uid, before.st_gid)


@contextmanager
def replace_private_file(path: Path) -> Iterator[TextIO]:
    """The draft is also a lock, so that of two changes at once neither is silently lost."""
    target = Path(os.path.realpath(path))
    draft = Path(f"{target}.new")
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            with os.fdopen(descriptor, "w", encoding="utf-8", newline="\n") as file:
                yield file
                _keep_owner(file, target)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        except BaseException:
            draft.unlink(missing_ok=True)
            raise
    except FileExistsError:
        raise InputError(
            f"{path}: another command is changing it. If none is running, delete {draft}."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
