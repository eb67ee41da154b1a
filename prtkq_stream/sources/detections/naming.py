"""Class numbers to names. Where the numbering may be off by one, nothing is guessed."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.class_list import ClassList
from prtkq_stream.sources.detections.model import Label
from prtkq_stream.sources.detections.records.batch import plain

_PLACEHOLDERS = ("background", "ignore")

Names = dict[Label, str | None]
"""By label. Detections that are named None are dropped."""


class Numbering(NamedTuple):
    """What a format says of its class numbers."""

    title: str = ""
    first: int | None = None
    """The number of the first class. If that is 1, then 0 marks an ignored region."""
    standard: ClassList | None = None


def name_classes(
    labels: set[Label],
    numbering: Numbering,
    classes: ClassList | None,
    first_class: int | None,
    origin: str,
    warn: Callable[[str], None],
) -> Names:
    """Names for the labels of one input."""
    only_class = next(iter(classes.names.values())) if classes and len(classes.names) == 1 else None
    names: Names = {label: label for label in labels if isinstance(label, str)}
    names[None] = only_class or unlisted_name(None)
    if not (used := {label for label in labels if isinstance(label, int)}):
        return names
    classes = classes or numbering.standard
    if classes is None:
        warn("classes have only numbers, so they are named like class-0; name them with --classes")
        return names | {number: unlisted_name(number) for number in used}

    if first_class is None:
        first_class = _first_class(used, numbering, classes, origin, warn)
    shift = first_class - min(classes.names)
    names |= {number + shift: name for number, name in classes.names.items()}
    if numbering.first == first_class == 1:
        names[0] = None
    if unknown := {number for number in used if number not in names}:
        raise DocumentError(
            f"{origin}: class {_some(unknown)} has no name in {classes.origin}, whose classes "
            f"run from {first_class} to {max(classes.names) + shift}; check the list, or say "
            "with --first-class which number the detections give its first class"
        )
    return names


def unlisted_name(label: Label) -> str:
    return label if isinstance(label, str) else "object" if label is None else f"class-{label}"


def _first_class(
    used: set[int],
    numbering: Numbering,
    classes: ClassList,
    origin: str,
    warn: Callable[[str], None],
) -> int:
    listed, defined, title = min(classes.names), numbering.first, numbering.title
    if defined == listed == 1 and 0 in used:
        raise _doubt(classes, origin, f"class 0 occurs, which {title} keeps for ignored regions")
    if defined is None:
        if classes.numbered or listed in used or _starts_with_placeholder(classes):
            return listed
        raise _doubt(classes, origin, f"no detection has class {listed}")
    if listed == defined or (listed < defined and listed in used):
        return listed
    if defined == 1 and listed == 0:
        if _starts_with_placeholder(classes):
            return listed
        if max(used) == max(classes.names) + 1:
            warn(f"it counts classes from 1 and {classes.origin} from 0; shifted to match")
            return defined
    raise _doubt(classes, origin, f"{title} counts from {defined} and the list from {listed}")


def _starts_with_placeholder(classes: ClassList) -> bool:
    return plain(classes.names[min(classes.names)]).startswith(_PLACEHOLDERS)


def _doubt(classes: ClassList, origin: str, cause: str) -> DocumentError:
    first = classes.names[min(classes.names)]
    return DocumentError(
        f"{origin}: {cause}, so the names in {classes.origin} may be off by one; "
        f"say which number means {first!r} with --first-class 0 or --first-class 1"
    )


def _some(numbers: Iterable[int]) -> str:
    ordered = sorted(numbers)
    return f"{ordered[0]}" + (f" (and {len(ordered) - 1} more)" if ordered[1:] else "")
