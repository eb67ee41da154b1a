"""The file given to --classes: text, CSV, COCO categories or YOLO YAML."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.json_text import JsonText, list_under
from prtkq_stream.sources.detections.records.numbers import shown
from prtkq_stream.sources.detections.records.rows import Row, sample_rows, split_rows
from prtkq_stream.sources.detections.records.text import text_chunks
from prtkq_stream.sources.files import InputFile

_INTEGER = re.compile(r"[0-9]{1,9}(?:\.0+)?|[0-9](?:\.[0-9]+)?[eE]\+?0?[0-8]")
_YAML_NAMES = re.compile(r"^names\s*:", re.MULTILINE)
_NUMBER_FIRST = re.compile(r"([0-9]{1,9})\s*[:=\s]\s*(\S.*)")
_NUMBER_LAST = re.compile(r"(.*[^\s:=])\s*[:=]\s*([0-9]{1,9})")
_NAME_HEADERS = ("name", "classname", "categoryname", "labelname", "class", "category", "label")
_NUMBER_HEADERS = ("id", "classid", "categoryid", "labelid", "index", "number")
_HEADERS = frozenset(_NAME_HEADERS + _NUMBER_HEADERS)


class ClassList(NamedTuple):
    origin: str
    names: dict[int, str]
    numbered: bool
    """The file gives the numbers that records use, rather than just an order."""


def read_class_list(path: Path, encoding: str | None) -> ClassList:
    origin = str(path)
    with path.open("rb") as stream:  # it may be a pipe, as in --classes <(echo ship)
        text = "".join(text_chunks(InputFile(origin, io.BytesIO(stream.read())), encoding))
    if text.lstrip().startswith(("[", "{")):
        classes = _from_json(list(JsonText([text], origin).values()), origin)
    elif path.suffix.lower() in (".yaml", ".yml") or _YAML_NAMES.search(text):
        classes = _from_yaml(text, origin)
    else:
        classes = _from_table(text, origin) or _from_lines(text, origin)
    if not classes.names:
        raise DocumentError(f"{origin}: the file names no classes")
    return classes


def coco_categories(categories: list[Any], origin: str) -> dict[int, str]:
    for category in categories:
        if not isinstance(category, dict) or not {"id", "name"} <= category.keys():
            raise DocumentError(f"{origin}: the category {shown(category)} needs an id and a name")
    return _checked(((category["id"], category["name"]) for category in categories), origin)


def numbered_names(names: dict[str, Any], origin: str) -> dict[int, str]:
    return _checked(names.items(), origin)


def _from_json(values: list[Any], origin: str) -> ClassList:
    if all(isinstance(value, str) for value in values):
        return ClassList(origin, _checked(enumerate(values), origin), numbered=False)
    if len(values) == 1 and isinstance(values[0], dict) and "id" not in values[0]:
        if "categories" not in values[0]:
            pairs = [pair if _is_integer(pair[0]) else pair[::-1] for pair in values[0].items()]
            return ClassList(origin, _checked(pairs, origin), numbered=True)
        values = list_under(values[0], "categories", origin)
    return ClassList(origin, coco_categories(values, origin), numbered=True)


def _from_yaml(text: str, origin: str) -> ClassList:
    import yaml

    try:
        # This loader makes only strings, so a class named `no` or `null` keeps its name.
        settings = yaml.load(text, Loader=yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise DocumentError(f"{origin}: not valid YAML ({' '.join(str(error).split())})") from None
    names = settings.get("names") if isinstance(settings, dict) else None
    if not isinstance(names, list | dict):
        raise DocumentError(f"{origin}: expected a list or mapping of classes under `names`")
    pairs = names.items() if isinstance(names, dict) else enumerate(names)
    # Even a mapping only counts the model's outputs: its COCO results may count from 1.
    return ClassList(origin, _checked(pairs, origin), numbered=False)


def _from_table(text: str, origin: str) -> ClassList | None:
    """Rows with a number and a name, in either order, perhaps under a title and a header."""
    for delimiter in "\t;,|":
        if any(map(_is_entry, sample_rows(text, delimiter))):
            break
    else:
        return None
    rows = [row for row in split_rows(text, delimiter, origin) if row.cells[0][:1] != "#"]
    start = next((at for at, row in enumerate(rows) if _is_entry(row)), 0)
    header = rows[start - 1] if start else None
    number, name = _columns(header, rows[start], origin)
    for row in rows[start:]:
        if len(row.cells) <= max(number, name):
            raise DocumentError(f"{origin}:{row.line}: expected a class number and a name")
    names = _checked(((row.cells[number], row.cells[name]) for row in rows[start:]), origin)
    # Were it a damaged first class, --first-class would shift every name.
    if header and 0 not in names and not _HEADERS.intersection(map(plain, header.cells)):
        raise DocumentError(f"{origin}:{header.line}: expected a class, or the header `id,name`")
    return ClassList(origin, names, numbered=True)


def _is_entry(row: Row) -> bool:
    return len(row.cells) > 1 and row.cells[0][:1] != "#" and any(map(_is_integer, row.cells))


def _columns(header: Row | None, first: Row, origin: str) -> tuple[int, int]:
    titles = dict(enumerate(map(plain, header.cells))) if header else {}
    numbers = [at for at, cell in enumerate(first.cells) if _is_integer(cell)]
    words = [at for at, cell in enumerate(first.cells) if cell and not _is_integer(cell)]
    if not words:
        raise DocumentError(f"{origin}:{first.line}: expected a class number and a name")

    def choose(columns: list[int], wanted: tuple[str, ...]) -> int:
        titled = (at for title in wanted for at in columns if titles.get(at) == title)
        return next(titled, columns[0])

    return choose(numbers, _NUMBER_HEADERS), choose(words, _NAME_HEADERS)


def _from_lines(text: str, origin: str) -> ClassList:
    """`3: ship`, `3 ship` or `ship = 3` on every line, or else one name a line."""
    lines = [line.strip() for line in text.strip().split("\n") if not line.startswith("#")]
    filled = [line for line in lines if line]
    for pattern, number, name in ((_NUMBER_FIRST, 1, 2), (_NUMBER_LAST, 2, 1)):
        matches = [match for match in map(pattern.fullmatch, filled) if match]
        if len(matches) == len(filled):
            pairs = ((match[number], match[name]) for match in matches)
            return ClassList(origin, _checked(pairs, origin), numbered=True)
        if 2 * len(matches) > len(filled):
            odd = next(line for line in filled if not pattern.fullmatch(line))
            raise DocumentError(f"{origin}: {shown(odd)} has no class number, unlike other lines")
    if len(filled) < len(lines):
        raise DocumentError(f"{origin}: an empty line leaves the later classes' numbers in doubt")
    if plain(filled[0]) in _NAME_HEADERS:
        raise DocumentError(
            f"{origin}: {filled[0]!r} may be a header or class 0; remove it, or number the classes"
        )
    return ClassList(origin, _checked(enumerate(filled), origin), numbered=False)


def _checked(pairs: Iterable[tuple[object, object]], origin: str) -> dict[int, str]:
    names: dict[int, str] = {}
    for number, name in pairs:
        if not _is_integer(number) or not isinstance(name, str) or not name.strip():
            # A YAML alias can make a list far too large to print.
            what = shown(name) if isinstance(name, str) else "its name"
            raise DocumentError(
                f"{origin}: {shown(number)} and {what} are no class number and name"
            )
        if names.setdefault(int(float(str(number))), name.strip()) != name.strip():
            raise DocumentError(f"{origin}: class {number} has two names")
    return names


def _is_integer(value: object) -> bool:
    return bool(_INTEGER.fullmatch(str(value))) and float(str(value)).is_integer()
