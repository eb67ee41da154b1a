"""Threads that join a long search, while the process has cores to spare for them."""

import os
import threading
from collections.abc import Callable
from typing import Any

# On a busy machine, waiting for a helper that has lost its core costs more than less would save.
SECONDS_WORTH_HELP = 0.003
_MOST_FOR_ONE_SEARCH = 7
_running: set["Helper"] = set()


class Helper(threading.Thread):
    def __init__(self, work: Callable[[Any], object], argument: object) -> None:
        super().__init__(name="prtkq-search", daemon=True)
        self._work, self._argument = work, argument
        self._outcome: object = None

    def run(self) -> None:
        try:
            self._outcome = self._work(self._argument)
        except BaseException as error:
            self._outcome = error
        finally:
            _running.discard(self)

    def result(self) -> object:
        """Wait for what the work returns or raises."""
        self.join()
        outcome, self._outcome = self._outcome, None
        return outcome


def start_helpers(work: Callable[[Any], object], argument: object) -> list[Helper]:
    helpers = []
    for _ in range(min(_cores() - 1 - len(_running), _MOST_FOR_ONE_SEARCH)):
        helper = Helper(work, argument)
        _running.add(helper)
        try:
            helper.start()
        except RuntimeError:  # no more threads can be had; the search goes on without
            _running.discard(helper)
            break
        helpers.append(helper)
    return helpers


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


os.register_at_fork(after_in_child=_running.clear)
