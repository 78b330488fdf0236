"""Reading bytes and text from files in any common encoding, and writing files atomically."""

from __future__ import annotations

import codecs
import os
import secrets
import shutil
from io import BufferedIOBase
from pathlib import Path
from typing import BinaryIO

from qiskit_dqc._support.errors import DistributionError, warn
from qiskit_dqc._support.limits import MAX_FILE_BYTES

_CHUNK_BYTES = 1 << 20
"""Reading in pieces stops an endless stream soon after the size limit."""
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def checked_path(path: object) -> Path:
    """Return `path` as a `Path`, or refuse what was passed in its place."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise DistributionError(f"path must be the name of a file, not {path!r}.")
    return Path(os.path.expanduser(path))


def read_file(path: Path) -> bytes:
    """The content of a file, within the size limit."""
    try:
        with path.open("rb") as stream:
            return read_stream(stream, str(path))
    except OSError as error:
        raise DistributionError(f"Cannot read {path}: {_reason(error)}.") from None


def read_stream(stream: BinaryIO | BufferedIOBase, name: str) -> bytes:
    """The rest of a stream, which may be endless, within the size limit."""
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK_BYTES):
        chunks.append(chunk)
        size += len(chunk)
        if size > MAX_FILE_BYTES:
            raise DistributionError(f"{name} is over the limit of {MAX_FILE_BYTES:,} bytes.")
    return b"".join(chunks)


def decode(data: bytes, name: str) -> str:
    """Text in UTF-8, -16 or -32, with every line ending in "\\n".

    Bytes that are not UTF-8 stay as surrogates, for `guess_code_page` to judge once the caller
    has removed the parts in which they do not matter.
    """
    encoding = next((codec for mark, codec in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        # Without a mark, UTF-16 shows in the zero byte of a first character that is ASCII.
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise DistributionError(
            f"{name} is not valid {encoding.upper()} at byte {error.start}: save it as UTF-8."
        ) from None
    # Marks recur in files that were joined, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def guess_code_page(text: str, name: str) -> str:
    """Read the bytes that `decode` could not as Windows-1252, and warn that this is a guess."""
    try:
        text.encode()
    except UnicodeEncodeError as error:
        line = text.count("\n", 0, error.start) + 1
        warn(
            f"{name}, line {line}: not UTF-8, so accents were read as Windows-1252. "
            "Save the file as UTF-8 if a name looks wrong."
        )
        return text.encode(errors="surrogateescape").decode("cp1252", "replace")
    return text


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, so that no long work is done in vain."""
    if os.path.isdir(path):
        raise DistributionError(f"Cannot write {path}: it is a folder. Name a file in it.")
    if not os.path.isdir(path.parent):
        raise DistributionError(f"Cannot write {path}: there is no folder {path.parent}.")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise DistributionError(f"Cannot write {path}: permission denied.")


def make_folder(path: Path) -> None:
    """Make the folder if it is not there yet."""
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise DistributionError(f"Cannot make the folder {path}: {_reason(error)}.") from None


def write_atomically(path: Path, data: bytes) -> None:
    """Replace the file in one step. After a failure, an existing file is as it was."""
    check_writable(path)
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A pipe or a device must not be replaced.
        else:
            _replace(Path(os.path.realpath(path)), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DistributionError(f"Cannot write {path}: {_reason(error)}.") from None


def _replace(path: Path, data: bytes) -> None:
    # `tempfile` would leave a new file readable by its owner alone.
    temporary = path.with_name(f".qiskit-dqc-{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as stream:
            if path.exists():
                shutil.copymode(path, temporary)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
