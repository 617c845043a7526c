"""Excel workbooks: the sheet that holds traffic is turned into CSV text and read as such."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from callorbit.model.errors import InputError, quoted
from callorbit.traffic.reading import headers
from callorbit.traffic.reading.account import listed
from callorbit.traffic.reading.files import MAX_BYTES, MAX_PACKING, too_large, too_packed
from callorbit.traffic.reading.options import Options
from callorbit.traffic.reading.texts import as_text

_MAX_SHEET_ROWS = 2**20  # Excel's own limit


def sheet_as_csv(path: Path, data: bytes, options: Options) -> tuple[str, bytes]:
    """The name of the chosen sheet, and its cells."""
    import openpyxl

    try:
        _require_workbook(path, data)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _choose(path, book.worksheets, options)
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(_rows(sheet))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{path} is a truncated or damaged workbook. Save it again, as .xlsx or CSV."
        ) from None
    return sheet.title, text.getvalue().encode()


def _require_workbook(path: Path, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_BYTES:
            raise too_large(path)
        if size > max(MAX_PACKING * len(data), 2**24):
            raise too_packed(path)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path} is a zip archive but not an .xlsx workbook. "
                "Unpack it, or save the sheet as .xlsx or CSV."
            )


def _choose(path: Path, sheets: list[Any], options: Options) -> Any:
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == options.sheet.strip().casefold():
                return sheet
        raise InputError(
            f"{path} has no sheet {quoted(options.sheet)}. Give --sheet one of {listed(titles)}."
        )
    found = [sheet for sheet in sheets if _has_header(sheet, options)]
    if len(found) > 1:
        raise InputError(
            f"{path} has several sheets that could hold the traffic: "
            f"{listed([sheet.title for sheet in found])}. Choose one with --sheet."
        )
    return (found or sheets)[0]


def _has_header(sheet: Any, options: Options) -> bool:
    top = islice(_rows(sheet), headers.ROWS_ABOVE_HEADER)
    return any(headers.match(row, options.columns).usable for row in top)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # the stated size is often wrong, and would cut rows off
    for row in islice(sheet.iter_rows(values_only=True), _MAX_SHEET_ROWS):
        yield [" ".join(as_text(cell).splitlines()) for cell in row[: headers.MAX_COLUMNS]]
