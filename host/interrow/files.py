"""Read users' files and replace output files safely.

Text is decoded whatever its encoding, and a failure becomes an `InputError` that names the file.
`replace_files` replaces the files of an output folder together or not at all, and
`replace_private_file` does the same for one file that only its owner may read.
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

_BLOCK_BYTES = 4_000_000  # bytes read at a time
_BYTE_ORDER_MARKS = [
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


def _decode_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Handle a decoding error by reading the offending bytes as Windows-1252."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("interrow-cp1252", _decode_as_cp1252)


@contextmanager
def open_input_file(path: Path, max_bytes: int) -> Iterator[BinaryIO]:
    """Open a file to read its bytes. Raise InputError if it is unreadable or over `max_bytes`."""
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
    """Return a file's bytes. Raise InputError if it is unreadable or over `max_bytes`."""
    with open_input_file(path, max_bytes) as file:
        return file.read(max_bytes)


def detect_decoder(first_bytes: bytes) -> codecs.IncrementalDecoder:
    """Return a decoder for the file that begins with these bytes.

    A byte-order mark, the zeros of UTF-16 or a degree sign may reveal the encoding. Otherwise the
    text is read as UTF-8, and any bytes that are not valid UTF-8 as Windows-1252.
    """
    head = first_bytes[:400]
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    if not encoding and head.rstrip(b"\0").count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if (
        not encoding
        and "\ufffd" in (sample := first_bytes[:50_000]).decode("utf-8", "replace")[:-1]
    ):
        encoding = next((name for sign, name in _DEGREE_SIGNS if re.search(sign, sample)), None)
    errors = "replace" if encoding else "interrow-cp1252"
    return codecs.getincrementaldecoder(encoding or "utf-8")(errors)


def _decode_blocks(path: Path, max_bytes: int, encoding: str | None) -> Iterator[str]:
    """Yield a file's text a block at a time, and last whatever the decoder still holds."""
    with open_input_file(path, max_bytes) as file:
        block = file.read(_BLOCK_BYTES)
        try:
            decoder = (
                codecs.getincrementaldecoder(encoding)() if encoding else detect_decoder(block)
            )
            while block:
                yield decoder.decode(block)
                if (max_bytes := max_bytes - len(block)) < 0:  # A pipe has no size beforehand.
                    raise InputError(f"{path}: is over the size limit. Split it.")
                block = file.read(_BLOCK_BYTES)
            yield decoder.decode(b"", final=True)
        except (UnicodeError, LookupError):
            raise InputError(
                f"{path}: is not {encoding} text. Correct the input's encoding."
            ) from None


def read_text_blocks(path: Path, max_bytes: int, encoding: str | None = None) -> Iterator[str]:
    """Yield a file's text a few megabytes at a time, with every line ending in a plain newline.

    The encoding is detected unless it is given.
    """
    carried_over = ""
    for block in _decode_blocks(path, max_bytes, encoding):
        text = carried_over + block
        # A line end may straddle two blocks, and a card pads its last file with zeros.
        complete = text.rstrip("\r\x1a\0") if block else text.rstrip("\x1a\0")
        carried_over = text[len(complete) :][:8] if block else ""
        if "\0" in complete:
            raise InputError(f"{path}: is not a text file. Export it as CSV or TOA5.")
        if "\r" in complete:
            complete = complete.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        yield complete.replace("\ufeff", "")


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """Return a file's whole text, decoded as by `read_text_blocks`."""
    return "".join(read_text_blocks(path, max_bytes, encoding))


def file_checksum(path: Path) -> str:
    """Return a file's SHA-256 digest in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def replace_files(
    folder: Path,
    writers: Mapping[str, Callable[[Path], object]],
    protected: Collection[str] = (),
    stale: Collection[str] = (),
) -> None:
    """Write a set of files into a folder, so that either all are replaced or none is.

    `writers` maps each file's name to a function that writes it at a given path. They are called in
    order, on a temporary folder. Only then are the new files moved in and the `stale` names
    removed. The `protected` paths are never replaced or removed.
    """

    def is_input(target: Path) -> bool:
        return target.exists() and any(
            Path(path).exists() and target.samefile(path) for path in protected
        )

    for name in writers:
        target = folder / name
        if target.is_dir():
            raise InputError(f"{target}: is a folder, so cannot be written. Choose another -o.")
        if is_input(target):
            raise InputError(f"{target}: is an input, and would be replaced. Choose another -o.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as staging:
            for name, write in writers.items():
                write(Path(staging, name))
            _swap_in(
                Path(staging),
                folder,
                list(writers),
                [name for name in stale if not is_input(folder / name)],
            )
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there: {error.strerror}. "
            "Close any of its files that are open, or choose another -o."
        ) from None


def _swap_in(staging: Path, folder: Path, names: list[str], stale: list[str]) -> None:
    """Move new files in and old ones out, and undo every move if one fails.

    A move can fail because a spreadsheet program holds the file locked.
    """
    existing = [name for name in names + stale if (folder / name).exists()]
    moves = [(folder / name, staging / f"old-{name}") for name in existing]
    moves += [(staging / name, folder / name) for name in names]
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
    """Give a new file the old one's owner, so that using sudo does not lock the service out."""
    if sys.platform != "win32":
        with suppress(FileNotFoundError, PermissionError):
            status = path.stat()
            os.fchown(file.fileno(), status.st_uid, status.st_gid)


@contextmanager
def replace_private_file(path: Path) -> Iterator[TextIO]:
    """Open a text file for writing that replaces `path` on success. Only its owner may read it.

    The temporary file also serves as a lock, so that one of two simultaneous changes is refused and
    not silently lost.
    """
    target = Path(os.path.realpath(path))
    temporary = Path(f"{target}.new")
    try:
        descriptor = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            with os.fdopen(descriptor, "w", encoding="utf-8", newline="\n") as file:
                yield file
                _keep_owner(file, target)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        except BaseException:
            temporary.unlink(missing_ok=True)
            raise
    except FileExistsError:
        raise InputError(
            f"{path}: another command is changing it. If none is running, delete {temporary}."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
