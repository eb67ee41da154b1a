"""A calibration's JSON file."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from prtkq_stream.calibration.candidates import class_key
from prtkq_stream.calibration.features import CLASS_TERMS, TERMS, Domain
from prtkq_stream.calibration.model import Calibration
from prtkq_stream.errors import DocumentError

FORMAT = "prtkq-calibration"
VERSION = 1

_MAX_BYTES = 16 * 2**20
_LARGEST = 1e100


def save_calibration(calibration: Calibration, path: Path, report: Mapping[str, Any]) -> None:
    """`report` says how the fit went. It is for people, and loading passes over it."""
    members = {"format": FORMAT, "version": VERSION, "report": report, **calibration.to_dict()}
    path.write_text(_layout(members) + "\n", encoding="utf-8", errors="backslashreplace")


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    try:
        with Path(path).open("rb") as file:
            members = json.loads(file.read(_MAX_BYTES))
    except OSError as error:
        raise DocumentError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        members = None
    if not isinstance(members, dict) or members.get("format") != FORMAT:
        raise DocumentError(f"{path}: it is no calibration; `prtkq calibrate` writes one")
    if members.get("version") != VERSION:
        raise DocumentError(
            f"{path}: the calibration has version {members.get('version')!r:.20}, and this "
            f"release reads version {VERSION}; upgrade prtkq-stream, or calibrate again"
        )
    try:
        return _calibration(members)
    except ValueError as error:
        raise DocumentError(f"{path}: the calibration is damaged: {error}") from None


def _calibration(members: dict[str, Any]) -> Calibration:
    domain = Domain(*_numbers(members.get("domain"), [f.name for f in fields(Domain)], "domain"))
    if not 0 < domain.lowest_score <= 1:
        raise ValueError("lowest_score must be above 0 and at most 1")
    if not 0 < domain.small_size <= domain.typical_size <= domain.large_size:
        raise ValueError("the sizes must be above 0, and in ascending order")
    classes, companions = members.get("classes"), members.get("companions")
    if not isinstance(classes, dict):
        raise ValueError("classes must be an object")
    if not isinstance(companions, list) or not all(map(_is_pair, companions)):
        raise ValueError("companions must be a list of pairs of class names")
    return Calibration(
        domain,
        _numbers(members.get("shared"), TERMS, "shared"),
        {
            class_key(name): _numbers(weights, CLASS_TERMS, f"the class {name[:80]!r}")
            for name, weights in classes.items()
        },
        tuple((class_key(first), class_key(second)) for first, second in companions),
    )


def _numbers(given: object, names: Sequence[str], owner: str) -> tuple[float, ...]:
    if not isinstance(given, dict):
        raise ValueError(f"{owner} must be an object")
    if unknown := given.keys() - names:
        raise ValueError(f"{owner} has the unknown member {min(unknown)[:80]!r}")
    for name in names:
        if type(given.get(name)) not in (int, float) or not abs(given[name]) < _LARGEST:
            raise ValueError(f"{owner} needs a number for {name}")
    return tuple(float(given[name]) for name in names)


def _is_pair(given: object) -> bool:
    return isinstance(given, list) and [type(name) for name in given] == [str, str]


def _layout(value: object, depth: int = 0) -> str:
    """JSON with a line for each member of the top two levels, and so one for each class."""
    if depth == 2 or not isinstance(value, dict) or not value:
        return json.dumps(value, ensure_ascii=False)
    indent = "  " * depth
    lines = [f"{indent}  {_layout(key)}: {_layout(v, depth + 1)}" for key, v in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
