"""The detections of one spot, which exclude each other."""

from collections.abc import Collection, Iterator

import numpy as np

from prtkq_stream.calibration.candidates import Floats, Integers


def leaders(spots: Integers) -> Integers:
    """For each row, the first row of its spot."""
    _, first, spot = np.unique(spots, return_index=True, return_inverse=True)
    return first[spot]


def rival_pairs(spots: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Every earlier and later row of one spot; first those that follow each other directly."""
    order = np.argsort(spots, kind="stable")
    places = np.arange(len(spots))
    for gap in range(1, len(spots)):
        places = places[places + gap < len(spots)]
        places = places[spots[order[places]] == spots[order[places + gap]]]
        if not len(places):
            return
        yield order[places], order[places + gap]


def chance_left(spots: Integers, chances: Floats) -> Floats:
    """That no earlier rival is right. `chances` are given that no still earlier one is."""
    left = np.ones(len(spots))
    for earlier, later in rival_pairs(spots):
        left[later] *= 1 - chances[earlier]
    return left


def part_companions(
    spots: Integers, classes: Integers, companions: Collection[tuple[int, int]]
) -> Integers:
    """New spots, in which no row is of a class that can stand together with its leader's."""
    spots = leaders(spots)
    wide = classes.astype(np.int64)
    codes = [a << 32 | b for pair in companions for a, b in (pair, pair[::-1])]
    while (leaving := np.isin(wide[spots] << 32 | wide, codes) & (wide[spots] != wide)).any():
        spots = leaders(2 * spots + leaving)
    return spots
