"""Plays events one after another, and notes how long callers had to wait in each."""

import itertools
import time
from dataclasses import dataclass

from tests.cluster.chaos import failures, topics

EVERY_EVENT = (
    topics.abort_transactions,
    failures.kill_a_leader,
    failures.kill_one_of_two_replicas,
    failures.freeze_a_leader,
    failures.kill_the_controller,
    topics.compact_and_expire_then_rebuild,
    failures.reshard,
    failures.freeze_the_controller,
    failures.kill_and_restart_daemons,
    failures.restart_the_brokers_in_turn,
    failures.kill_a_leader_and_daemons_together,
    failures.freeze_one_of_two_replicas,
    failures.kill_every_broker,
)


@dataclass
class Outcome:
    event: str
    seconds: float
    longest_gap: float
    """Between one reply and the next, with five queries asked a second."""
    slowest_query: float
    slowest_receipt: float

    def __str__(self):
        figures = (self.seconds, self.longest_gap, self.slowest_query, self.slowest_receipt)
        return f"{self.event:36}" + "".join(f"{figure:17.1f}" for figure in figures)


HEADING = f"{'event':36}" + "".join(
    f"{name:>17}" for name in ("took, s", "longest gap", "slowest query", "slowest receipt")
)


def play(world, event):
    began = time.monotonic()
    event(world)
    world.wait_healed()
    queries, changes = (
        [call for call in world.traffic.calls[kind] if call[1] > began]
        for kind in ("query", "change")
    )
    replies = itertools.pairwise([began, *(ended for _, ended in queries)])
    return Outcome(
        event.__name__.replace("_", " "),
        time.monotonic() - began,
        *(max(end - start for start, end in spans) for spans in (replies, queries, changes)),
    )


def summary(world):
    calls, model = world.traffic.calls, world.model
    return (
        f"{world.kills['brokers']} brokers and {world.kills['daemons']} daemons killed; "
        f"{len(model.changes):,} changes, {len(model.watches):,} watches, "
        f"{len(world.auditor.alerts):,} alerts and {len(calls['query']):,} replies checked; "
        f"errors retried: {dict(world.traffic.errors) or 'none'}"
    )
