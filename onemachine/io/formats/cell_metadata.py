"""What a sheet says about its cells beyond their values, from the workbook's own XML.

The reader of values gives uncalculated formulas as blanks, and knows no hidden rows.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any
from zipfile import ZipFile

Place = tuple[int, int]

UNCALCULATED = "has a formula that was never calculated"
RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"
_XLSX_NOTABLE = re.compile(rb"""[<:]f[ >/]|hidden=["'][1t]""")
_ODS_NOTABLE = re.compile(rb"formula=|visibility=|s-spanned=")
# Saved views keep filters that are not in force.
_VIEWS = re.compile(rb"<((?:\w+:)?customSheetViews)\b.*?</\1>", re.DOTALL)
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
# The built-in number formats that show hours.
TIMED_FORMATS = ("18", "19", "20", "21", "22")
LAST_ROW, LAST_COLUMN = 2**20, 2**14


@dataclass
class CellMetadata:
    """Rows and columns count from 0.

    Attributes
    ----------
    broken
        What is wrong with each cell that has no value, though it is not empty.
    formulas
        The cells that have one.
    hidden, filtered
        The rows that are out of sight, and those of them that a filter hides.
    merged
        The first row and column, and the last, of each merged range.
    midnights
        The cells that come as dates, but show the time 00:00.
    struck
        The cells whose text is struck through; in XLSX only.
    """

    broken: dict[Place, str] = field(default_factory=dict)
    formulas: set[Place] = field(default_factory=set)
    hidden: set[int] = field(default_factory=set)
    filtered: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    midnights: set[Place] = field(default_factory=set)
    struck: set[Place] = field(default_factory=set)


def address(place: Place) -> str:
    """Return a cell's name, such as C7."""
    letters, column = "", place[1] + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{place[0] + 1}"


def _place(name: str) -> Place:
    letters = name.rstrip("0123456789")
    column = sum((ord(c) - 64) * 26**k for k, c in enumerate(letters.upper()[::-1]))
    return int(name[len(letters) :] or 1) - 1, column - 1


def metadata_of(archive: ZipFile | None, title: str, days: set[Place]) -> CellMetadata:
    """Examine a sheet. `days` are the cells that could be `CellMetadata.midnights`."""
    names = archive.namelist() if archive else []
    if archive and "xl/workbook.xml" in names:
        return _xlsx(archive, title, days)
    if archive and "content.xml" in names:
        return _ods(archive.read("content.xml"), title, days)
    return CellMetadata()


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _elements(content: bytes, *tags: str) -> Iterator[tuple[str, Any]]:
    """Yield the elements with these tags as they end, and then forget their content."""
    from xml.etree.ElementTree import iterparse

    for _, element in iterparse(BytesIO(content)):
        if (tag := _local(element.tag)) in tags:
            yield tag, element
            element.clear()


def _attributes(element: Any) -> dict[str, str]:
    """Of two that differ only in their namespace, as an ODS error's value types, the last wins."""
    return {_local(name): value for name, value in element.items()}


def _related(archive: ZipFile, part: str) -> dict[str, str]:
    """Return the parts of the archive that a part refers to, by their ids."""
    folder, name = posixpath.split(part)
    if (index := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return {}
    return {
        x.get("Id"): posixpath.normpath(posixpath.join(folder, x.get("Target", ""))).lstrip("/")
        for _, x in _elements(archive.read(index), "Relationship")
    }


def _xlsx(archive: ZipFile, title: str, days: set[Place]) -> CellMetadata:
    sheets = (_attributes(x) for _, x in _elements(archive.read("xl/workbook.xml"), "sheet"))
    key = next((sheet.get("id") for sheet in sheets if sheet.get("name") == title), None)
    if (part := _related(archive, "xl/workbook.xml").get(key or "")) not in archive.namelist():
        return CellMetadata()
    metadata, content = CellMetadata(), archive.read(part)
    (timed, struck), row = _styles(archive), -1
    if not (days or struck or _XLSX_NOTABLE.search(content)):
        return metadata
    for _, element in _elements(content, "row"):
        row, column = int(element.get("r") or row + 2) - 1, -1
        if element.get("hidden") in ("1", "true"):
            metadata.hidden.add(row)
        for cell in element:
            column = _place(cell.get("r"))[1] if cell.get("r") else column + 1
            _xlsx_cell(metadata, (row, column), cell)
            if (row, column) in days and cell.get("s") in timed:
                metadata.midnights.add((row, column))
            if cell.get("s") in struck:
                metadata.struck.add((row, column))
    if metadata.hidden:
        tables = [x for x in _related(archive, part).values() if x.startswith("xl/tables/")]
        for xml in (content, *map(archive.read, tables)):
            for _, element in _elements(_VIEWS.sub(b"", xml), "autoFilter"):
                # Rows that were added since may lie under the filter's range.
                first = _place(element.get("ref", "A1").partition(":")[0])[0]
                if any(_local(x.tag) == "filterColumn" and len(x) for x in element):
                    metadata.filtered |= {row for row in metadata.hidden if row > first}
    return metadata


def _xlsx_cell(metadata: CellMetadata, place: Place, cell: Any) -> None:
    parts = {_local(part.tag): part.text for part in cell}
    if "f" in parts:
        metadata.formulas.add(place)
        text = cell.get("t") in ("str", "inlineStr") and parts.keys() & {"v", "is"}
        if not parts.get("v") and not text:
            metadata.broken[place] = UNCALCULATED


def _styles(archive: ZipFile) -> tuple[set[str], set[str]]:
    """Return the numbers of the cell styles that show hours, and of those that strike through."""
    content = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b"<a/>"
    timed, fonts, styles = set(TIMED_FORMATS), set(), {}
    for tag, element in _elements(content, "numFmt", "fonts", "cellXfs"):
        if tag == "cellXfs":
            styles = {str(k): dict(style.attrib) for k, style in enumerate(element)}
        elif tag == "fonts":
            marks = ((k, x) for k, font in enumerate(element) for x in font)
            strikes = ((k, x.get("val")) for k, x in marks if _local(x.tag) == "strike")
            fonts = {str(k) for k, value in strikes if value not in ("0", "false")}
        elif "h" in re.sub(r'"[^"]*"|\[[^]]*]|\\.', "", element.get("formatCode", "").lower()):
            timed.add(element.get("numFmtId"))
    return (
        {k for k, style in styles.items() if style.get("numFmtId") in timed},
        {k for k, style in styles.items() if style.get("fontId") in fonts},
    )


def _ods(content: bytes, title: str, days: set[Place]) -> CellMetadata:
    metadata, row = CellMetadata(), 0
    if not days and not _ODS_NOTABLE.search(content):
        return metadata
    for tag, element in _elements(content, "table", "table-row"):
        about = _attributes(element)
        if tag == "table":
            if about.get("name") == title:
                return metadata
            metadata, row = CellMetadata(), 0
            continue
        rows = range(row, min(row + int(about.get("number-rows-repeated", 1)), LAST_ROW))
        if about.get("visibility", "visible") != "visible":
            metadata.hidden.update(rows)
            metadata.filtered.update(rows if about["visibility"] == "filter" else ())
        row, column = rows.stop, 0
        for cell in element:
            count = int(_attributes(cell).get("number-columns-repeated", 1))
            if _attributes(cell).keys() & {
                "formula",
                "date-value",
                "number-rows-spanned",
                "number-columns-spanned",
            }:
                columns = range(column, min(column + count, LAST_COLUMN))
                if len(cell) or "formula" in _attributes(cell) or count == len(rows) == 1:
                    for place in ((a, b) for a in rows for b in columns):
                        _ods_cell(metadata, place, cell, days)
            column += count
    return CellMetadata()


def _ods_cell(metadata: CellMetadata, place: Place, cell: Any, days: set[Place]) -> None:
    about, shown = _attributes(cell), (part for part in cell if _local(part.tag) != "annotation")
    text = "".join(piece for part in shown for piece in part.itertext()).strip()
    if "formula" in about:
        metadata.formulas.add(place)
        if about.get("value-type") == "error" or _ERROR.fullmatch(text):
            metadata.broken[place] = f"holds the error {text}".strip()
        elif "value-type" not in about and not len(cell):
            metadata.broken[place] = UNCALCULATED
    if place in days and ":" in text:
        metadata.midnights.add(place)
    height, width = (int(about.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns"))
    if height * width > 1:
        metadata.merged.append((*place, place[0] + height - 1, place[1] + width - 1))
