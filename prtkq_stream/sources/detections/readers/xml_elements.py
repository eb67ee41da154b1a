"""XML whose records are elements, each read as a JSON object would be."""

from collections.abc import Callable, Iterable
from typing import Any

from lxml import etree

from prtkq_stream.sources.detections.columns import Layout, take
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.objects import BATCH_RECORDS, Objects
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.reader import read_xml

Element = etree._Element
Record = dict[str, Any]

_MAX_DEPTH = 6


def read_elements(
    reading: Reading,
    names: tuple[str, ...],
    records_in: Callable[[Element], Iterable[tuple[Element, Record]]],
    layout: Layout,
) -> None:
    """Take the records in each outermost element of these names, once it is complete."""
    lines: list[int | None] = []
    records: list[Record] = []

    def flush() -> None:
        def place(row: int | None) -> str:
            return reading.origin if row is None else f"{reading.origin}:{lines[row]}"

        if records:
            take(reading, Objects.of(records, place), layout)
        lines.clear()
        records.clear()

    def visit(root: Element, ended: bool) -> None:
        tags = [f"{{*}}{name}" for name in names]
        for element in [
            one for one in root.iter(*tags) if next(one.iterancestors(*tags), None) is None
        ]:
            parent = element.getparent()
            if ended or (parent is not None and element.getnext() is not None):
                for source, record in records_in(element):
                    lines.append(source.sourceline)
                    records.append(record)
                if parent is not None:
                    parent.remove(element)
            if len(records) >= BATCH_RECORDS:
                flush()

    file = reading.file
    encoding = reading.options.encoding
    read_xml(Document("", file.origin, file.open, folder=file.dtd_folder, encoding=encoding), visit)
    flush()


def name_of(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def text_at(element: Element, path: str) -> str:
    """Of the first element at this path of local names."""
    return (element.findtext("/".join(f"{{*}}{step}" for step in path.split("/"))) or "").strip()


def record_of(element: Element, depth: int = _MAX_DEPTH) -> Record:
    """Its attributes and children by name. Children of one name make a list."""
    children: dict[str, list[Any]] = {}
    for child in element if depth else ():
        is_text = not len(child) and (not child.attrib or (child.text or "").strip())
        value = (child.text or "").strip() if is_text else record_of(child, depth - 1)
        children.setdefault(name_of(child), []).append(value)
    attributes = {str(key).rpartition("}")[2]: value for key, value in element.attrib.items()}
    return attributes | {name: many if many[1:] else many[0] for name, many in children.items()}


def listed(value: Any) -> list[Any]:
    """What `record_of` has under one name."""
    return value if isinstance(value, list) else [value] if value else []
