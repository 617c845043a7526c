"""Callers and agents as keys that are equal where the person is, in whichever file.

The keys never leave the reader: `anonymous` replaces them by their order of first appearance.
"""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from callorbit.model.calls import NOBODY
from callorbit.traffic.reading.account import Account
from callorbit.traffic.reading.shapes import shapes
from callorbit.traffic.reading.texts import (
    Texts,
    characters_of,
    distinct,
    hashed,
    lower_case,
    texts_of,
)
from callorbit.traffic.records import Mask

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
# Some carriers send ANONYMOUS, RESTRICTED, UNAVAILABLE, BLOCKED or UNKNOWN as typed on a keypad.
_NO_NUMBER = (0, 266696687, 7378742833, 86282452253, 2562533, 8656696)
_SIGN = np.uint64(2**63)


def caller_keys(cells: Texts, account: Account) -> Keys:
    """A number is its digits, without leading zeros. Any other name is a hash, below NOBODY."""
    keys, mangled = _keys(_without_wrapping(cells))
    if count := int(mangled.sum()):
        account.warn(
            f"A spreadsheet has rounded {count:,} caller IDs (to the form 6.02E+11), so those "
            "callers are unknown. Export that column as text to keep them."
        )
    return keys


def name_keys(cells: Texts) -> Keys:
    """Keys for names, whatever their case and the spaces around them."""
    if (characters_of(cells) == ord(" ")).any():
        cells = np.strings.strip(cells)
    keys = (hashed(cells, lower_case) | _SIGN).view(np.int64)
    nobody = (hashed(texts_of(_NOBODY)) | _SIGN).view(np.int64)
    endings = np.bincount(nobody.astype(np.uint16), minlength=2**16) > 0
    suspects = np.flatnonzero(endings[keys.astype(np.uint16)])  # far quicker than testing all
    keys[suspects[np.isin(keys[suspects], nobody)]] = NOBODY
    return keys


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


def without_switchboard(codes: Keys, account: Account) -> Keys:
    """One code on a large share of the calls is a trunk, a switchboard, or the number dialled."""
    calls = np.bincount(codes[codes != NOBODY], minlength=1)
    if calls.max() < max(len(codes) / 5, 100):
        return codes
    account.warn(
        f"One caller ID is on {calls.max() / len(codes):.0%} of the calls, so it is taken to stand "
        "for unknown callers. Check that the column does not hold the number dialled."
    )
    return anonymous(np.where(codes == calls.argmax(), NOBODY, codes))


def anonymous(keys: Keys) -> Keys:
    """Codes 0, 1, 2… that say nothing of the number or name."""
    if (known := keys != NOBODY).all():
        return np.asarray(pd.factorize(keys)[0], np.int64)
    codes = np.full(len(keys), NOBODY, np.int64)
    codes[known] = pd.factorize(keys[known])[0]
    return codes


def _without_wrapping(cells: Texts) -> Texts:
    """The number in "Ann <5550100>" or "sip:5550100@pbx"."""
    text = cells.tobytes()
    if not any(mark in text for mark in b"<:@"):
        return cells
    codes, names = distinct(cells)
    found = [(name, _ADDRESS.fullmatch(name.lower())) for name in names]
    return texts_of((inner[1] or inner[2] or "") if inner else name for name, inner in found)[codes]


def _keys(cells: Texts) -> tuple[Keys, Mask]:
    keys, mangled = name_keys(cells), np.zeros(len(cells), bool)
    initial = lower_case(characters_of(cells)[:, 0])
    if ((initial >= ord("a")) & (initial <= ord("z")) & (initial != ord("t"))).all():
        return keys, mangled  # all are names: none is a number, even after "tel:"
    for shape in shapes(cells):
        if _MANGLED.fullmatch(shape.text):
            mangled[shape.rows] = True
        elif (phone := _PHONE.fullmatch(shape.text)) and phone["digits"].count("9") <= 18:
            whole = shape.integer(phone.span("zero")) == 0  # 5550100.0 has been a float
            number = shape.integer(phone.span("digits"))[whole]
            keys[shape.rows[whole]] = np.where(np.isin(number, _NO_NUMBER), NOBODY, number)
            # A rounded number that was then written out in full ends in zeros.
            mangled[shape.rows[whole]] = (number >= 10**10) & (number % 10**6 == 0)
    keys[mangled] = NOBODY
    return keys, mangled
