"""Alternatives take turns, so that a machine's drift falls on all alike; medians are kept."""

import time
from collections.abc import Callable, Mapping, Sequence
from statistics import median, quantiles

_BURST_SECONDS = 0.002


def take_turns(trials: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """The median of what each trial returns. Who goes first changes from round to round."""
    names = list(trials)
    samples: dict[str, list[float]] = {name: [] for name in names}
    for turn in range(rounds):
        first = turn % len(names)
        for name in names[first:] + names[:first]:
            samples[name].append(trials[name]())
    return {name: median(values) for name, values in samples.items()}


def warm_seconds(calls: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    return take_turns({name: _burst(call) for name, call in calls.items()}, rounds)


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def p99(samples: Sequence[float]) -> float:
    return quantiles(samples, n=100, method="inclusive")[-1]


def _burst(call: Callable[[], object]) -> Callable[[], float]:
    """Each turn begins untimed, lest a call pay for the caches that its rival emptied."""
    repeats = max(1, int(_BURST_SECONDS / min(seconds(call), seconds(call))))

    def turn() -> float:
        call()
        return median(seconds(call) for _ in range(repeats))

    return turn
