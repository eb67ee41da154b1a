"""The warning for XML that is read as certain, though something in it is named like a score."""

import re
from dataclasses import dataclass
from functools import lru_cache

from prtkq_stream.build.probability import parse_number

_SCORE_WORDS = frozenset(
    "conf confidence score prob proba probability certainty likelihood".split()  # noqa: SIM905
)
_NAME_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_ENOUGH_VALUES = 1_000
_OR_CERTAIN = "if not, pass --format xml"


@lru_cache(maxsize=1024)
def is_like_a_score(name: str) -> bool:
    """As are `x-confidence` and `detScore`, but not `conference` or `score_id`."""
    words = [word.lower() for word in _NAME_WORD.findall(name)]
    if words[-1:] in (["value"], ["level"]):
        words.pop()
    return bool(words) and words[-1].removesuffix("s") in _SCORE_WORDS


@dataclass(slots=True)
class _Suspect:
    name: str
    is_attribute: bool
    numbers: int = 0
    misfits: int = 0
    """Values that no scale makes probabilities of."""
    greatest: float = 0

    def advice(self) -> str:
        if not self.is_attribute:
            return (
                f"if {self.name} holds probabilities, write each as a prob attribute of the "
                f"element that it is about; {_OR_CERTAIN}"
            )
        if self.misfits:
            return (
                f"if {self.name!r} tells how likely elements are, give them prob attributes from "
                f"0 to 1; {_OR_CERTAIN}"
            )
        scale = 1 if self.greatest <= 1 else 100 if self.greatest <= 100 else None
        flags = {1: "", 100: " --score-scale 100", None: " and the --score-scale that is certain"}
        return (
            f"if {self.name!r} holds probabilities, pass --prob-attribute {self.name}{flags[scale]}"
        )


class Doubts:
    """Judges by the first values of one document, so that the advice fits them."""

    def __init__(self) -> None:
        self._suspects: dict[tuple[str, bool], _Suspect] = {}
        self._values = 0

    def note(self, name: str, label: str | None, value: str) -> bool:
        """`label` shows an element; an attribute has none. Return whether more would help."""
        if is_like_a_score(name):
            key = label or name, label is None
            suspect = self._suspects.setdefault(key, _Suspect(*key))
            number, is_percentage = parse_number(value)
            suspect.numbers += number is not None
            suspect.misfits += number is None or not 0 <= number <= (
                100 if is_percentage else 1e300
            )
            suspect.greatest = max(suspect.greatest, 0 if is_percentage else number or 0)
            self._values += 1
        return self._values < _ENOUGH_VALUES

    def advice(self) -> str | None:
        suspects = [
            suspect
            for suspect in self._suspects.values()
            if suspect.numbers or (suspect.is_attribute and suspect.name.lower() in _SCORE_WORDS)
        ]
        suspects.sort(
            key=lambda s: (not s.numbers, not s.is_attribute, s.misfits > 0, s.greatest > 1)
        )
        return suspects[0].advice() if suspects else None
