"""An imaginary detector with a real one's faults: misses, ghosts, rivals and misleading scores."""

import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from prtkq_daemon.demo.port import Port, Thing


class Sighting(NamedTuple):
    label: str
    score: float
    outline: list[float]


class _Habit(NamedTuple):
    ease: float
    """How much more clearly it sees a true one than a ghost, in log odds."""
    boldness: float
    """What it adds to the log odds of every score."""
    mistaken_for: str | None = None


_HABITS = {
    "ship": _Habit(2.8, 0.6, "pier"),
    "boat": _Habit(2.0, 0.2),
    "pier": _Habit(2.2, -0.5, "ship"),
    "storage-tank": _Habit(2.8, 0.9),
    "warehouse": _Habit(2.6, 0.0),
    "truck": _Habit(1.8, 0.4),
    "car": _Habit(1.5, -0.6),
}
CLASSES = tuple(_HABITS)
# The scenery that fools it: what it sees there, how often, and at what size.
_GHOSTS = {
    "tree": [("storage-tank", 0.04, 46, 46), ("car", 0.05, 16, 7)],
    "containers": [("truck", 0.7, 48, 10), ("ship", 0.35, 200, 36), ("warehouse", 0.3, 130, 44)],
    "wake": [("boat", 0.8, 38, 13), ("boat", 0.5, 34, 12), ("ship", 0.15, 170, 30)],
    "bays": [("car", 0.6, 7, 16), ("truck", 0.15, 48, 10), ("pier", 0.05, 160, 14)],
    "gravel": [("storage-tank", 0.3, 40, 40), ("truck", 0.3, 48, 10)],
}
_LEAST_SCORE = 0.05


def detect(port: Port, rng: Random) -> Iterator[Sighting]:
    for thing in port.things:
        for seen, is_true in _candidates(thing, rng):
            habit = _HABITS[seen.kind]
            log_odds = rng.gauss(habit.ease * is_true - 0.9, 1.0) + habit.boldness
            score = round(1 / (1 + math.exp(-log_odds)), 3)
            if score >= _LEAST_SCORE and port.shows(seen):
                yield Sighting(seen.kind, score, port.outline(_jittered(seen, rng)))


def _candidates(thing: Thing, rng: Random) -> Iterator[tuple[Thing, bool]]:
    if habit := _HABITS.get(thing.kind):
        if rng.random() < 0.95:
            yield thing, True
        if habit.mistaken_for and rng.random() < 0.15:
            yield thing._replace(kind=habit.mistaken_for), False
    for kind, chance, length, width in _GHOSTS.get(thing.kind, ()):
        if rng.random() < chance:
            x, y = thing.x + rng.uniform(-70, 70), thing.y + rng.uniform(-12, 12)
            yield Thing(kind, x, y, length, width, thing.degrees), False


def _jittered(thing: Thing, rng: Random) -> Thing:
    slack = 0.03 * thing.width
    return thing._replace(
        x=rng.gauss(thing.x, slack),
        y=rng.gauss(thing.y, slack),
        length=thing.length * rng.uniform(0.98, 1.06),
        width=thing.width * rng.uniform(1, 1.12),
    )
