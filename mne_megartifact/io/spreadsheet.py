"""Write tables that stay text in a spreadsheet, and read what a spreadsheet saves."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from .._files import atomic_write
from .._types import FilePath

MISSING = "n/a"

_FORMULA = re.compile(r"\s*[=+\-@]")
_DELIMITERS = "\t,;|"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def write_table(
    path: FilePath, rows: Sequence[Mapping[str, object]], *, overwrite: bool = False
) -> None:
    """Write rows as BIDS-style TSV, in which no text can run as a formula."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with (
        atomic_write(path, overwrite=overwrite) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)


def _cell(value: object) -> str:
    if value is None or value == "":
        return MISSING
    if not isinstance(value, str):
        return str(value)
    text = re.sub(r"[\x00-\x1f\x85\u2028\u2029]+", " ", value)
    return "'" + text if _FORMULA.match(text) else text


def read_table(
    path: FilePath,
    is_header: Callable[[list[str]], bool],
    expected: str,
    *,
    known: Collection[str] | None = None,
) -> list[tuple[int, dict[str, str]]]:
    """Return each row below the header, with its line number.

    Column names come in lower case with underscores, and missing values as ``""``.
    If the ``known`` columns are given, all others keep their spelling.
    ``is_header`` tells the header from titles above it; ``expected`` describes it.
    """
    path = Path(path).expanduser()
    lines = io.StringIO(_decode(path), newline=None).readlines()
    for start, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            header = [_column_name(cell) for cell in _split(line, delimiter)]
            if is_header(header):
                header = [
                    name if known is None or name in known else cell.strip()
                    for name, cell in zip(header, _split(line, delimiter), strict=True)
                ]
                return _read_rows(path, lines, start, delimiter, header)
    raise ValueError(f"{path} has no header row with {expected}. Is it the right file?")


def _decode(path: Path) -> str:
    if not path.is_file():
        raise FileNotFoundError(f"There is no table at {path}.")
    content = path.read_bytes()
    if content.startswith(_WORKBOOKS):
        raise ValueError(
            f"{path} is a workbook, not text. Save the sheet as CSV or as "
            "tab-separated text."
        )
    encodings = [
        encoding
        for mark, encoding in _BYTE_ORDER_MARKS.items()
        if content.startswith(mark)
    ]
    if not encodings and content.count(0) > len(content) / 4:
        little = content[1::2].count(0) > content[::2].count(0)
        encodings = ["utf-16-le" if little else "utf-16-be"]
    # Numbers and class names are ASCII, so a legacy code page cannot change them.
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub("[\ufeff\u200b\x1a]", "", text)
    raise ValueError(f"{path} is damaged or is not a text table. Save it again as CSV.")


def _split(line: str, delimiter: str) -> list[str]:
    line = line[: csv.field_size_limit() - 1].rstrip("\n")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")


def _value(cell: str) -> str:
    text = cell.strip()
    if text.startswith("'") and (_FORMULA.match(text[1:]) or text[1:].isdigit()):
        text = text[1:]
    return "" if text.casefold() in (MISSING, "na", "nan", "#n/a", "null") else text


def _records(lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    records, first = [], 0
    try:
        for cells in reader:
            records.append((first, cells))
            first = reader.line_num
    except csv.Error:
        # A stray quote must not swallow the rows that follow it.
        return [(index, _split(line, delimiter)) for index, line in enumerate(lines)]
    return records


def _read_rows(
    path: Path, lines: list[str], start: int, delimiter: str, header: list[str]
) -> list[tuple[int, dict[str, str]]]:
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise ValueError(
            f"{path}, row {start + 1}: two columns are named {twice[0]!r}. Remove one."
        )
    rows = []
    for index, cells in _records(lines[start + 1 :], delimiter):
        number, values = start + index + 2, [_value(cell) for cell in cells]
        repeats_header = [_column_name(cell) for cell in cells] == header
        if not any(values) or values[0].startswith("# ") or repeats_header:
            continue
        if any(values[len(header) :]):
            raise ValueError(
                f"{path}, row {number}: there are {len(values)} cells under "
                f"{len(header)} column names. Name the extra column, or put text that "
                f"holds {delimiter!r} in double quotes."
            )
        values += [""] * (len(header) - len(values))
        rows.append((number, dict(zip(header, values, strict=False))))
    return rows
