"""Reading a million cells at once, even where they are not all written in one way.

A cell's shape is its text in lower case with every digit turned into 9, as "9/99/9999 9:99 pm".
A column has few shapes. Each is matched against a pattern once, which tells where its digits
stand in all the cells that share it. pandas needs one format for a whole column, or else guesses
cell by cell, which is slow and may swap day and month from one row to the next.
"""

import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_WIDTH = 48  # no time or number is longer
_MOST_SHAPES = 5000
_TO_SHAPE = np.frombuffer(
    bytes(range(256)).lower().translate(bytes.maketrans(b"012345678", b"9" * 9)), np.uint8
)
_LOOK_ALIKES = str.maketrans("−–—’", "---'", "\u200b\u200e\u200f\u202a\u202c")


class Shape(NamedTuple):
    """The cells of a column that are written alike."""

    text: str
    rows: NDArray[np.intp]
    characters: NDArray[np.uint8]  # one row for each cell

    def integer(self, span: tuple[int, int]) -> NDArray[np.int64]:
        """The number that the digits in this span spell; 0 for a group that did not match."""
        total = np.zeros(len(self.rows), np.int64)
        for place in range(*span):
            if self.text[place] == "9":
                total *= 10
                total += self.characters[:, place] - np.uint8(ord("0"))
        return total

    def fraction(self, span: tuple[int, int]) -> NDArray[np.float64]:
        """The value of the digits in this span, as decimals."""
        digits = min(span[1] - span[0], 15)
        return self.integer((span[0], span[0] + digits)) / 10.0**digits


def shapes(cells: NDArray[Any]) -> Iterator[Shape]:
    """The commonest shapes among cells of text. Overlong cells are in none."""
    if not len(cells):
        return
    words = _as_bytes(cells).view(np.uint64).reshape(len(cells), -1)
    used = max(int(words.any(axis=0).sum()), 1)
    characters = np.ascontiguousarray(words[:, :used]).view(np.uint8)
    patterns = _TO_SHAPE[characters]
    key = np.zeros(len(cells), np.uint64)
    for word in patterns.view(np.uint64).T:
        key = pd.util.hash_array(key ^ word)
    codes = pd.factorize(key)[0]
    counts = np.bincount(codes)
    order = np.argsort(codes.astype(np.min_scalar_type(len(counts))), kind="stable")
    ends = np.cumsum(counts)
    for code in np.argsort(-counts, kind="stable")[:_MOST_SHAPES]:
        rows = order[ends[code] - counts[code] : ends[code]]
        text = patterns[rows[0]].tobytes().rstrip(b"\0").decode()
        if len(text) < _WIDTH:
            yield Shape(text, rows, characters[rows])


def _as_bytes(cells: NDArray[Any]) -> NDArray[np.bytes_]:
    try:
        return cells.astype(f"S{_WIDTH}")
    except UnicodeEncodeError:
        texts = (unicodedata.normalize("NFKC", cell).translate(_LOOK_ALIKES) for cell in cells)
        return np.array([text.encode("ascii", "replace") for text in texts], f"S{_WIDTH}")
