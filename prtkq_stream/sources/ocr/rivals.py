"""Alternative readings of a word, or of its characters, as readings that exclude each other."""

import heapq
import math
from collections.abc import Iterable, Sequence

from prtkq_stream.sources.ocr.layout import Reading

# Every character multiplies a word's readings, so only the likeliest are kept.
_MAX_RIVALS = 7
_LEAST_LIKELY = 0.001
_MAX_PARTS = 200


def exclusive(readings: Iterable[Reading]) -> list[Reading]:
    """Equal texts become one, and chances that sum to over 1 are scaled down together."""
    chances: dict[str, float] = {}
    for text, chance in readings:
        chances[text] = chances.get(text, 0) + chance
    total = max(1.0, sum(chances.values()))
    return [Reading(text, chance / total) for text, chance in chances.items()]


def beside(chosen: Reading, variants: Iterable[Reading]) -> list[Reading]:
    """The chosen reading keeps its chance, and the others fit into what it leaves.

    An engine may give a character's variants 90, 85 and 80. Scaled down together, they would
    leave next to nothing of any word, just because variants were asked for.
    """
    others = [other for other in variants if other.text != chosen.text and other.probability]
    total = sum(other.probability for other in others)
    share = min(1.0, (1 - chosen.probability) / total) if total else 0
    rivals = exclusive(Reading(text, chance * share) for text, chance in others)
    return [chosen, *_likeliest(rivals)]


def joined(parts: Iterable[Sequence[Reading]]) -> list[Reading]:
    """The readings of independent parts, put end to end. Their first readings make the first."""
    parts = list(parts)
    if len(parts) > _MAX_PARTS or all(len(part) == 1 for part in parts):
        firsts = [part[0] for part in parts]
        return [Reading("".join(text for text, _ in firsts), math.prod(p for _, p in firsts))]
    chosen, rivals = [Reading("", 1.0)], list[Reading]()
    for part in parts:
        pairs = [(start, end) for start in chosen + rivals for end in part]
        first, *others = [Reading(a.text + b.text, a.probability * b.probability) for a, b in pairs]
        chosen, rivals = [first], _likeliest(others)
    return exclusive(chosen + rivals)


def _likeliest(readings: list[Reading]) -> list[Reading]:
    likely = [reading for reading in readings if reading.probability >= _LEAST_LIKELY]
    return heapq.nlargest(_MAX_RIVALS, likely, key=lambda reading: reading.probability)
