"""Columns of text as arrays of UTF-8 bytes, since a million Python strings are slow to make."""

import datetime as dt
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Texts = NDArray[np.bytes_]

LONGEST_CELL = 128  # bytes; the rest of a cell is ignored
BLOCK = 2**14  # cells that fit in the processor's cache
_STIR = np.uint64(0x9E3779B97F4A7C15)


def as_text(cell: Any) -> str:
    """A cell of any column, workbook or DataFrame as it would stand in a CSV file."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating):
        return str(int(cell)) if float(cell).is_integer() else repr(float(cell))
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)


def texts_of(cells: Iterable[Any]) -> Texts:
    """Any cells as a column of text."""
    return np.array([as_text(cell).encode(errors="replace")[:LONGEST_CELL] for cell in cells], "S")


def characters_of(texts: Texts) -> NDArray[np.uint8]:
    """A row of bytes for each cell, padded with zeros to a multiple of eight."""
    width = -(-texts.itemsize // 8) * 8
    return np.ascontiguousarray(texts, f"S{width}").view(np.uint8).reshape(len(texts), width)


def lower_case(characters: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The bytes with A to Z made small."""
    return characters | (characters - np.uint8(ord("A")) < 26) * np.uint8(32)


def hashed(
    texts: Texts, change: Callable[[NDArray[np.uint8]], NDArray[np.uint8]] = np.asarray
) -> NDArray[np.uint64]:
    """A number for each cell that is the same for text that is equal after this change.

    The width of the column makes no difference.
    """
    keys = np.empty(len(texts), np.uint64)
    for first in range(0, len(texts), BLOCK):
        words = change(characters_of(texts[first : first + BLOCK])).view(np.uint64)
        alike = np.array_equal(words[1:], words[:-1])
        keys[first : first + BLOCK] = _stirred(words[:1] if alike else words)
    return keys


def _stirred(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    total = np.zeros(len(words), np.uint64)
    for word in words.T[::-1]:  # padding comes first, and leaves 0
        total ^= word
        total *= _STIR
        total ^= total >> np.uint64(29)
        total *= _STIR
        total ^= total >> np.uint64(32)
    return total


def distinct(cells: Any) -> tuple[NDArray[np.intp], list[str]]:
    """A code for each cell of any column, and the trimmed text that each code stands for."""
    if cells.dtype.kind != "S":
        codes, values = pd.factorize(cells, use_na_sentinel=False)
    else:
        codes, keys = pd.factorize(hashed(cells))
        examples = np.empty(len(keys), np.intp)
        examples[codes] = np.arange(len(codes))
        values = cells[examples].tolist()
    return codes, [as_text(value).strip() for value in values]
