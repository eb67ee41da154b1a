"""Detections as a calibration sees them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_SEPARATORS = re.compile(r"[\s_-]+")


@dataclass(frozen=True, slots=True)
class Candidates:
    """The detections of whole images, less duplicates. Within a spot, the likeliest comes first."""

    names: Sequence[str]
    classes: Integers
    """Each one's place in `names`."""
    scores: Floats
    bounds: Floats
    spots: Integers
    """Equal for rivals, and for no others."""
    images: Integers


def class_key(name: str) -> str:
    """Equal for spellings of one class, such as `Storage_Tank` and `storage-tank`."""
    return _SEPARATORS.sub("-", unicodedata.normalize("NFKC", name).casefold().strip())
