"""KML and KMZ. Each placemark is a row. Nothing that the file links to is opened."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.cells.captions import own_unit, parse_header, with_unit
from seisync.reading.formats import limits
from seisync.reading.formats.archive import entry_name, open_package
from seisync.reading.formats.decoding import decode
from seisync.reading.formats.html_tables import raise_superscripts
from seisync.reading.formats.json_objects import as_cells
from seisync.reading.formats.kml_shapes import shape_of
from seisync.reading.formats.markup import declared_encoding
from seisync.reading.formats.workbooks import choose_sheet
from seisync.reading.formats.xml_files import local_name, parse_xml
from seisync.reading.headers import Headers, normalise
from seisync.reading.table import Table, TableRequest, listed, messages_by_row

KML_ENTRY = re.compile(r"(?i)(?!__MACOSX).*\.(ov)?kml")
KMZ_ASSET = re.compile(r"(?i).*(/|\.(png|jpe?g|gif|bmp|tiff?|ico|svg|xslt?|dae|css|js|DS_Store))|__MACOSX.*")
_OWN_COLUMNS = {"address": "address", "phoneNumber": "phone", "OvCoordType": "OvCoordType"}
_NULL = re.compile(r"(?i)<(null|空)>")
_LABELLED_LINE = re.compile(r"\s*([^:：=]{1,30}?)\s*[:：=](?!//)\s*(.*)")


@dataclass(frozen=True)
class _Placemark:
    number: int
    folders: tuple[str, ...]
    name: str | None
    attributes: dict[str, str]
    own: dict[str, str]
    """What KML itself has elements for. An attribute of the same name outranks it."""
    element: Any


def read_kmz(path: Path, file: str, request: TableRequest) -> list[Table]:
    """Every KML in the archive, since its first often only links to the others."""
    with open_package(path, file) as package:
        entries = [(entry_name(entry), entry) for entry in package.infolist()]
        documents = [(name, package.read(entry)) for name, entry in entries if KML_ENTRY.fullmatch(name)]
    tables, notes = [], []
    for name, data in documents:
        where = file if len(documents) == 1 else f"{file}/{name}"
        root = parse_xml(decode(data, where, request.encoding, declared_encoding(data)), where)
        tables += _tables(root, where, request)
        notes += _not_read(root, where, [name for name, _ in documents])
    if others := [
        name for name, _ in entries if not (KML_ENTRY.fullmatch(name) or KMZ_ASSET.fullmatch(name))
    ]:
        notes.append(Message("{file}: only its KML was read, not {files}.", file=file, files=listed(others)))
    return _with_notes(tables, notes, file)


def read_kml(text: str, file: str, request: TableRequest) -> list[Table]:
    root = parse_xml(text, file)
    return _with_notes(_tables(root, file, request), _not_read(root, file), file)


def _with_notes(tables: list[Table], notes: list[str], file: str) -> list[Table]:
    if notes and not tables:
        raise InputError(Message("{file} holds no placemarks. {cause}", file=file, cause=notes[0]))
    first, *others = tables or [Table(file, "kml", pd.DataFrame())]
    return [replace(first, notes=(*first.notes, *notes)), *others]


def _not_read(root: Any, file: str, packed: Collection[str] = ()) -> list[str]:
    """`packed` names the other documents of a KMZ, which are read anyway."""
    notes: list[str] = []
    # An address may hold a key, so only what comes before its query is shown.
    targets = [(link.findtext(".//{*}href") or "?").strip() for link in root.iter("{*}NetworkLink")]
    if links := [target.partition("?")[0] for target in targets if target.removeprefix("./") not in packed]:
        notes.append(
            Message(
                "{file}: NetworkLinks are never followed ({links}). Save what they show as KML, and give "
                "that.",
                file=file,
                links=listed(links),
            )
        )
    if next(root.iter("{*}GroundOverlay", "{*}PhotoOverlay"), None) is not None:
        notes.append(Message("{file}: pictures laid over the map were not read.", file=file))
    return notes


def _tables(root: Any, file: str, request: TableRequest) -> list[Table]:
    labels = {field.get("name"): field.findtext("{*}displayName") for field in root.iter("{*}SimpleField")}
    marks = []
    for number, (element, folders) in enumerate(_placemarks(root, ()), start=1):
        limits.check(file, number, limits.ROWS, "rows")
        marks.append(_read_placemark(element, number, folders, labels, request))
    marks = _under_one_label(marks)
    prose = tuple(
        text
        for holder in root.iter("{*}Document", "{*}Folder")
        for tag in ("name", "description")
        if (text := holder.findtext(f"{{*}}{tag}"))
    )
    names = list(dict.fromkeys(name for mark in marks for name in mark.folders))
    usual = [name for name in names if name in request.usual_layers]
    notes: list[str] = []
    if marks and (request.sheet is not None or usual):
        chosen = usual[0] if request.sheet is None else names[choose_sheet(names, request.sheet, file)]
        inside = [mark for mark in marks if chosen in mark.folders]
        if len(inside) < len(marks):
            notes.append(
                Message(
                    "{file}: only the folder {folder} was read, not the {others:,} placemarks outside it.",
                    file=file,
                    folder=chosen,
                    others=len(marks) - len(inside),
                )
            )
        marks = inside
    by_folder: dict[str, list[_Placemark]] = {}
    for mark in marks:
        by_folder.setdefault(mark.folders[-1] if mark.folders else "", []).append(mark)
    fields = [{key for mark in group for key in mark.attributes} for group in by_folder.values()]
    widest = max(fields, key=len, default=set())
    # Folders with attributes of their own are the layers of a map.
    if not all(each <= widest for each in fields):
        return [
            replace(
                _table(group, file),
                sheet=folder or None,
                layer=folder or None,
                notes=tuple(notes),
                other_text=prose,
            )
            for folder, group in by_folder.items()
        ]
    if len(by_folder) > 1:
        notes.append(
            Message(
                "{file}: the folders {folders} were read as one table. To read only one, give --sheet.",
                file=file,
                folders=listed(filter(None, by_folder)),
            )
        )
    return [replace(_table(marks, file), notes=tuple(notes), other_text=prose)] if marks else []


def _under_one_label(marks: list[_Placemark]) -> list[_Placemark]:
    """Where some placemarks have 总库容 and the others 总库容（万m3）, each unit moves to its own value."""
    by_stem: dict[tuple[str, int | None], list[str]] = {}
    for key in dict.fromkeys(key for mark in marks for key in mark.attributes):
        if not (label := parse_header(key)).qualified:
            by_stem.setdefault((label.stem, label.year), []).append(key)
    common = {
        key: f"{stem}（{year}）" if year else stem
        for (stem, year), keys in by_stem.items()
        if len(keys) > 1
        and own_unit(keys)
        and all(sum(bool(mark.attributes.get(key)) for key in keys) < 2 for mark in marks)
        for key in keys
    }

    def relabelled(mark: _Placemark) -> _Placemark:
        attributes: dict[str, str] = {}
        for key, value in mark.attributes.items():
            unit, label = key in common and own_unit([key]), common.get(key, key)
            attributes[label] = (with_unit(value.strip(), unit) if unit else value) or attributes.get(
                label, ""
            )
        return replace(mark, attributes=attributes)

    return list(map(relabelled, marks)) if common else marks


def _placemarks(element: Any, folders: tuple[str, ...]) -> Iterator[tuple[Any, tuple[str, ...]]]:
    kind = local_name(element)
    if kind == "Placemark":
        yield element, folders
    elif kind in ("kml", "Document", "Folder"):
        is_outermost = kind == "Document" and not any(
            True for _ in element.iterancestors("{*}Document", "{*}Folder")
        )
        name = "" if is_outermost else (element.findtext("{*}name") or "").strip()
        for child in element:
            yield from _placemarks(child, (*folders, name) if name else folders)


def _read_placemark(
    element: Any, number: int, folders: tuple[str, ...], labels: dict[str, str | None], request: TableRequest
) -> _Placemark:
    name = (element.findtext("{*}name") or "").strip() or None
    attributes, prose = _description(element.find("{*}description"), request)
    for data in element.iterfind("{*}ExtendedData//*"):
        kind, key = local_name(data), data.get("name") or ""
        if kind == "Data":
            label, value = data.findtext("{*}displayName"), data.findtext("{*}value")
        elif kind == "SimpleData":
            label, value = labels.get(key), data.text
        elif local_name(data.getparent()) == "ExtendedData" and kind != "SchemaData" and not len(data):
            key, label, value = kind, None, data.text
        else:
            continue
        label = re.sub("<[^<>]*>", "", label or "").strip()
        attributes[label if label and (request.is_header(label) or not request.is_header(key)) else key] = (
            value or ""
        )
    own = {header: element.findtext(f"{{*}}{tag}") for tag, header in _OWN_COLUMNS.items()}
    own["time"] = element.findtext("{*}TimeStamp/{*}when")
    own |= {"description": prose if prose != name else None, "folder": "/".join(folders)}
    attributes = {key: "" if _NULL.fullmatch(value.strip()) else value for key, value in attributes.items()}
    return _Placemark(number, folders, name, attributes, {k: v for k, v in own.items() if v}, element)


def _description(element: Any, request: TableRequest) -> tuple[dict[str, str], str]:
    """The attributes that a balloon lists, in a table or as `label: value` lines, and its other text."""
    from lxml import etree

    if element is None:
        return {}, ""
    text = (element.text or "") + "".join(etree.tostring(child, encoding="unicode") for child in element)
    attributes: dict[str, str] = {}
    if re.search("<[A-Za-z]|&", text):
        page = etree.fromstring(
            f"<html><body>{_NULL.sub('', text)}".encode(),
            etree.HTMLParser(encoding="utf-8", remove_comments=True, huge_tree=True),
        )
        etree.strip_elements(page, "script", "style", "title", with_tail=False)
        raise_superscripts(page)
        for ending in page.iter("br", "p", "div", "li", "tr"):
            ending.tail = f"\n{ending.tail or ''}"
        for table in page.xpath("//table[not(.//table)]"):
            rows = [
                ["".join(cell.itertext()).strip() for cell in row.iterchildren("td", "th")]
                for row in table.iter("tr")
            ]
            if pairs := _pairs([row for row in rows if len(row) > 1], request):
                attributes |= pairs
                table.clear(keep_tail=True)
        text = "".join(page.itertext())
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    labelled = {found[1]: found[2] for line in lines if (found := _LABELLED_LINE.fullmatch(line))}
    if any(map(request.is_header, labelled)):
        return labelled | attributes, "\n".join(line for line in lines if not _LABELLED_LINE.fullmatch(line))
    return attributes, "\n".join(lines)


def _pairs(rows: list[list[str]], request: TableRequest) -> dict[str, str]:
    """Labels beside their values, or one row of labels above one of values."""
    if len(rows) == 2 and len(rows[0]) == len(rows[1]):
        across, down = (sum(map(request.is_header, labels)) for labels in (rows[0], [rows[0][0], rows[1][0]]))
        if across > down or len(rows[0]) % 2:
            return dict(zip(*rows, strict=True))
    if any(len(row) % 2 for row in rows):
        return {}
    return {
        label.rstrip(":： "): value
        for row in rows
        for label, value in zip(row[::2], row[1::2], strict=True)
        if label
    }


def _table(marks: list[_Placemark], file: str) -> Table:
    column, label = _name_columns(marks)
    rows = []
    for mark in marks:
        row: dict[str, str | None] = {label: mark.name} if label else {}
        row |= mark.own | {key: value or mark.own.get(key) for key, value in mark.attributes.items()}
        rows.append(row | ({column: row.get(column) or mark.name} if column else {}))
    index = pd.Index([mark.number for mark in marks])
    cells = as_cells(rows, file).set_axis(index)
    if "OvCoordType" in cells and cells["OvCoordType"].nunique() > 1:
        raise InputError(
            Message(
                "{file} mixes coordinate systems: {systems}. Export it again in one of them.",
                file=file,
                systems=listed(cells["OvCoordType"].dropna().unique()),
            )
        )
    shapes, faults = [], {}
    for mark in marks:
        try:
            shapes.append(shape_of(mark.element))
        except ValueError:
            shapes.append(None)
            faults[mark.number] = Message("The placemark's coordinates are not valid KML. Draw it again.")
    geometry = pd.Series(shapes, index, dtype=object)
    return Table(file, "kml", cells, geometry=geometry, crs="EPSG:4326", faults=messages_by_row(faults))


def _name_columns(marks: list[_Placemark]) -> tuple[str | None, str | None]:
    """The column whose gaps the placemarks' own names fill, and the one that keeps them if they are no names.

    ArcGIS names a placemark after whichever field labels the layer, which may be a number or a type.
    """
    keys = list(dict.fromkeys(key for mark in marks for key in mark.attributes))
    for pattern in Headers(None, {}).patterns["name"]:
        if column := next((key for key in keys if re.fullmatch(pattern, normalise(key))), None):
            differs = any(
                mark.name and mark.name != (mark.attributes.get(column) or mark.name) for mark in marks
            )
            return column, "placemark" if differs else None
    only_labels = all(
        not mark.name or mark.name.isdigit() or mark.name in mark.attributes.values() for mark in marks
    )
    if only_labels and any(normalise(key).endswith("名称") for key in keys):
        return None, "placemark"
    return "name", None
