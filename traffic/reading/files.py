"""From a path to UTF-8 bytes: unpacking, decoding, and refusing what cannot be traffic."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from typing import IO

from callorbit.model.errors import InputError
from callorbit.model.files import detect_encoding
from callorbit.traffic.reading.account import Account

MAX_BYTES = 2**30
MAX_ROWS = 10_000_000
MAX_PACKING = 200  # real logs shrink 5 to 30 times
ZIP = b"PK\x03\x04"

_PIECE = 2**22
_GZIP = b"\x1f\x8b"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as .xlsx or CSV",
    b"%PDF": "a PDF. Export the report as CSV or .xlsx",
    b"PAR1": "a Parquet file. Load it with pandas and pass the DataFrame, or save it as CSV",
    b"BZh9": "packed with bzip2. Unpack it, or pack it with gzip",
    b"\xfd7zXZ": "packed with xz. Unpack it, or pack it with gzip",
}


def load(path: Path, encoding: str | None) -> bytes:
    """The content of a file, unpacked if it is gzip."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the files in it.")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise too_large(path)
        with path.open("rb") as file:
            if file.peek(2).startswith(_GZIP):
                with gzip.GzipFile(fileobj=file) as packed:
                    _require_text_or_workbook(path, packed.peek(4096), encoding)
                    most = max(size * MAX_PACKING, 4 * _PIECE) if size else MAX_BYTES
                    return _drain(path, packed, _PIECE, most)
            _require_text_or_workbook(path, file.peek(4096), encoding)
            return _drain(path, file, size or _PIECE, MAX_BYTES)  # a pipe has no size
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(
            f"{path} is a truncated or damaged gzip file. Copy or export it again."
        ) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Check the path.") from None


def as_utf8(path: Path, data: bytes, encoding: str | None, account: Account) -> bytes:
    """Text as UTF-8 with plain newlines and no byte-order mark."""
    codec = encoding or detect_encoding(data[:4096] if data.isascii() else data)
    if codec == "latin-1" and encoding is None and _mostly_utf8(data):
        codec = "utf-8"
    elif codec == "latin-1" and encoding is None:
        codec = "cp1252"
        account.assume("Text that is not Unicode is read as Windows-1252 (--encoding changes it).")
    if codec != "utf-8":
        data = data.decode(codec, errors="replace").encode(errors="replace")
    if b"\0" in data:
        raise InputError(
            f"{path} has binary data among its text, so it is damaged. Export it again."
        )
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\xef" in data:  # files that were joined have marks in the middle too
        data = data.replace(codecs.BOM_UTF8, b"")
    data = data.removesuffix(b"\x1a")
    if not data or data.isspace():
        raise InputError(f"{path} is empty. Export the calls again.")
    return data


def require_few_rows(name: object, rows: int) -> None:
    """Refuse more rows than memory can be trusted to hold."""
    if rows > MAX_ROWS:
        raise InputError(f"{name}: more than the limit of {MAX_ROWS:,} rows. Export fewer dates.")


def too_large(path: Path) -> InputError:
    """The error for a file past the limit."""
    return InputError(f"{path} is over the limit of {MAX_BYTES // 2**30} GB. Export fewer dates.")


def too_packed(path: Path) -> InputError:
    """The error for a decompression bomb."""
    return InputError(
        f"{path} unpacks to more than {MAX_PACKING} times its size, which no call log does. "
        "If it is one, unpack it first."
    )


def truncated(name: object, line: int) -> InputError:
    """The error for a file that stops in the middle of a record."""
    return InputError(
        f"{name} is truncated: it ends in the middle of line {line:,}. "
        "Export it again, or delete that line to use the rest."
    )


def _mostly_utf8(data: bytes) -> bool:
    """Whether the bytes that are not UTF-8 are strays among more accents that are."""
    text = data[:_PIECE].decode(errors="replace")
    accents = len(text) - len(text.encode("ascii", errors="ignore"))
    return accents > 2 * text.count("\ufffd")


def _drain(path: Path, file: IO[bytes] | gzip.GzipFile, step: int, most: int) -> bytes:
    pieces, size = [], 0
    while piece := file.read(step):
        pieces.append(piece)
        size += len(piece)
        if size > min(most, MAX_BYTES):
            raise too_large(path) if size > MAX_BYTES else too_packed(path)
    return b"".join(pieces)


def _require_text_or_workbook(path: Path, head: bytes, encoding: str | None) -> None:
    for mark, kind in _OTHER_KINDS.items():
        if head.startswith(mark):
            raise InputError(f"{path} is {kind}.")
    head = head[:4096]
    text = head.decode(encoding or detect_encoding(head), errors="replace")
    if not head.startswith(ZIP) and len(_CONTROL.findall(text)) > len(text) / 100:
        raise InputError(f"{path} is a binary file. Export the calls as CSV or .xlsx.")
