"""Reading a million cells at once, even where they are not all written in one way.

A cell's shape is its text in lower case with every digit turned into 9, as "9/99/9999 9:99 pm".
A column has few shapes. Each is matched against a pattern once, which tells where its digits
stand in all the cells that share it. pandas needs one format for a whole column, or else guesses
cell by cell, which is slow and may swap day and month from one row to the next.
"""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from callorbit.traffic.reading.texts import (
    BLOCK,
    Texts,
    as_text,
    characters_of,
    hashed,
    texts_of,
)
from callorbit.traffic.records import Floats

_LONGEST = 48  # no time or number is longer
_MOST_SHAPES = 2000
_TO_SHAPE = bytes(range(256)).lower().translate(bytes.maketrans(b"012345678", b"9" * 9))
_LOOK_ALIKES = str.maketrans("−–—’", "---'", "\u200b\u200e\u200f\u202a\u202c")


@dataclass(frozen=True)
class Shape:
    """Cells of a column that are written alike."""

    text: str
    rows: NDArray[np.intp]
    column: Texts

    @cached_property
    def characters(self) -> NDArray[np.uint8]:
        """A row of bytes for each cell."""
        first, last = self.rows[[0, -1]]
        unbroken = last - first < len(self.rows)
        return characters_of(self.column[first : last + 1] if unbroken else self.column[self.rows])

    def integer(self, span: tuple[int, int]) -> NDArray[np.int64]:
        """The number that the digits in this span spell; 0 for a group that did not match."""
        total = np.zeros(len(self.rows), np.int64)
        for place in range(*span):
            if self.text[place] == "9":
                total *= 10
                total += self.characters[:, place] - np.uint8(ord("0"))
        return total

    def fraction(self, span: tuple[int, int]) -> Floats:
        """The value of the digits in this span, as decimals."""
        digits = min(span[1] - span[0], 15)
        return self.integer((span[0], span[0] + digits)) / 10.0**digits


def shapes(cells: Any) -> Iterator[Shape]:
    """The commonest shapes in a column, each in one or more blocks. Overlong cells are in none."""
    if not len(cells):
        return
    cells = _as_ascii(cells if cells.dtype.kind == "S" else texts_of(cells))
    for rows in _groups(hashed(cells, _without_digits)):
        text = cells[rows[0]].translate(_TO_SHAPE).decode()
        if len(text) <= _LONGEST:
            for first in range(0, len(rows), BLOCK):
                yield Shape(text, rows[first : first + BLOCK], cells)


def _without_digits(characters: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The bytes with every digit made 9."""
    return np.maximum(characters, (characters - np.uint8(ord("0")) < 10) * np.uint8(ord("9")))


def _groups(keys: NDArray[np.uint64]) -> list[NDArray[np.intp]]:
    """The rows of each of the commonest keys."""
    if (keys == keys[0]).all():
        return [np.arange(len(keys))]
    codes = pd.factorize(keys, size_hint=_MOST_SHAPES)[0]
    counts = np.bincount(codes)
    order = np.argsort(codes.astype(np.min_scalar_type(len(counts))), kind="stable")
    ends = np.cumsum(counts)
    commonest = np.argsort(-counts, kind="stable")[:_MOST_SHAPES]
    return [order[ends[code] - counts[code] : ends[code]] for code in commonest]


def _as_ascii(cells: Texts) -> Texts:
    """Wide digits, narrow spaces and dashes become plain ones, and any other character a ?."""
    if characters_of(cells).max() < 128:
        return cells
    texts = (unicodedata.normalize("NFKC", as_text(cell)) for cell in cells.tolist())
    plain = [text.translate(_LOOK_ALIKES).encode("ascii", "replace") for text in texts]
    return np.array(plain, f"S{_LONGEST + 8}")
