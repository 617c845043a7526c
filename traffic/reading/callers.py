"""Callers and agents as keys that are equal where the person is, in whichever file.

The keys never leave the reader: `anonymous` replaces them by their order of first appearance.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from callorbit.model.calls import NOBODY
from callorbit.traffic.reading.account import Account
from callorbit.traffic.reading.shapes import shapes

Keys = NDArray[np.int64]

_PHONE = re.compile(
    r"""[\s'="]*(?:tel:)?[+(\s]*(?P<digits>9[-9 ()./]*?)(?:[.,](?P<zero>9))?[\s"]*"""
)
_MANGLED = re.compile(r"\s*9(?:[.,]9+)?e\+9+\s*")
_ADDRESS = re.compile(r".*?(?:<(?:sips?:|tel:)?|sips?:)([^@>;]*).*|(\+?\d+)@.*")
_NOBODY = (
    *("", "-", "--", "?", "-1", "n/a", "#n/a", "na", "nan", "null", "none", "no_server"),
    *("unknown", "anonymous", "withheld", "restricted", "private", "unavailable", "blocked"),
    *("hidden", "no caller id", "private number", "unknown caller", "asterisk"),
)
# ANONYMOUS, RESTRICTED and UNAVAILABLE on a keypad, which some carriers send as the number.
_KEYPAD_WORDS = (266696687, 7378742833, 86282452253)
_SIGN = np.uint64(2**63)


def caller_keys(cells: NDArray[Any], account: Account) -> Keys:
    """A number is its digits, without leading zeros. Any other name is a hash, below NOBODY."""
    codes, distinct = pd.factorize(cells)
    keys, mangled = _keys(np.asarray(distinct, object))
    if count := int(mangled[codes].sum()):
        account.warn(
            f"A spreadsheet has rounded {count:,} caller IDs (to the form 6.02E+11), so those "
            "callers are unknown. Export that column as text to keep them."
        )
    return np.asarray(keys[codes])


def name_keys(cells: NDArray[Any]) -> Keys:
    """Keys for the names of agents."""
    codes, distinct = pd.factorize(cells)
    return np.asarray(_hashed([name.strip().casefold() for name in distinct])[codes])


def without_country_codes(keys: Keys, account: Account) -> Keys:
    """Numbers that also occur without their first one to three digits are the same caller."""
    long = np.flatnonzero(keys >= 10**9)
    if not len(long):
        return keys
    digits = np.searchsorted(10 ** np.arange(19), keys[long], side="right")
    national = pd.unique(keys[(keys >= 10**7) & (keys < 10 ** (digits.max() - 1))])
    merged = keys.copy()
    for cut in (3, 2, 1):
        rest = keys[long] % 10 ** (digits - cut)
        same = pd.Series(rest).isin(national).to_numpy()
        merged[long[same]] = rest[same]
    if (merged != keys).any():
        account.assume("A number with and without its country code is one caller.")
    return merged


def anonymous(keys: Keys) -> Keys:
    """Codes 0, 1, 2… that say nothing of the number or name."""
    codes = np.full(len(keys), NOBODY, np.int64)
    known = keys != NOBODY
    codes[known] = pd.factorize(keys[known])[0]
    return codes


def _keys(cells: NDArray[Any]) -> tuple[Keys, NDArray[np.bool_]]:
    keys = np.full(len(cells), NOBODY, np.int64)
    text, mangled = np.ones(len(cells), bool), np.zeros(len(cells), bool)
    for shape in shapes(cells):
        if _MANGLED.fullmatch(shape.text):
            text[shape.rows], mangled[shape.rows] = False, True
        elif (phone := _PHONE.fullmatch(shape.text)) and phone["digits"].count("9") <= 18:
            number = shape.integer(phone.span("digits"))
            whole = shape.integer(phone.span("zero")) == 0  # 5550100.0 has been a float
            keys[shape.rows], text[shape.rows] = number, ~whole
    # A rounded number that was then written out in full ends in zeros.
    mangled |= (keys >= 10**10) & (keys % 10**6 == 0)
    keys[mangled | np.isin(keys, (0, *_KEYPAD_WORDS))] = NOBODY
    rows = np.flatnonzero(text)
    names = [name.strip().casefold() for name in cells[rows]]
    keys[rows] = _hashed(names)
    joined = "".join(names)
    if any(mark in joined for mark in "<:@"):
        found = [
            (row, _ADDRESS.fullmatch(name[:200])) for row, name in zip(rows, names, strict=True)
        ]
        inner = {row: each[1] or each[2] or "" for row, each in found if each}
        keys[list(inner)] = _keys(np.array(list(inner.values()), object))[0]
    return keys, mangled


def _hashed(names: list[str]) -> Keys:
    hashes = pd.util.hash_array(np.array([*_NOBODY, *names], object), categorize=False)
    keys = (hashes | _SIGN).view(np.int64)
    nobody, keys = keys[: len(_NOBODY)], keys[len(_NOBODY) :]
    return np.where(pd.Series(keys).isin(nobody), NOBODY, keys)
