"""Whether the documents topic still continues from where the index stopped."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

from prtkq_daemon.errors import MismatchError
from prtkq_daemon.ingest.ledger import State, Witness

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Survey:
    """This shard's partitions, as the broker has them now."""

    partition_count: int
    starts: Mapping[int, int]
    ends: Mapping[int, int]
    witnesses: Mapping[int, Witness]
    """The messages now at the offsets of the index's witnesses, unless compacted away."""


def resume(state: State, survey: Survey, accept_loss: bool) -> State:
    """The state to go on from."""
    afresh = replace(
        state, partition_count=survey.partition_count, positions=survey.starts, witnesses={}
    )
    if not state.positions:
        if any(survey.starts.values()):
            _log.warning("the topic's oldest messages are gone; indexing what is left")
        return afresh
    if trouble := _replacement(state, survey):
        onward = afresh
    elif trouble := _gap(state, survey):
        positions = {p: max(survey.starts[p], state.positions[p]) for p in survey.starts}
        onward = replace(state, positions=positions)
    else:
        return state
    if not accept_loss:
        raise MismatchError(
            f"{trouble}; give a new --index to rebuild from the topic, or start once with "
            "--accept-loss to keep this one and go on from the oldest message"
        )
    _log.error("going on despite a loss", extra={"cause": trouble})
    return onward


def _replacement(state: State, survey: Survey) -> str | None:
    if survey.partition_count != state.partition_count:
        return (
            f"{state.topic} had {state.partition_count} partitions and now has "
            f"{survey.partition_count}: it was recreated or extended, and ids have moved"
        )
    for partition, position in state.positions.items():
        place = f"{state.topic} was recreated or truncated: partition {partition}"
        if survey.ends[partition] < position:
            return f"{place} ends at {survey.ends[partition]}, but the index reached {position}"
        found = survey.witnesses.get(partition)
        if found and found != state.witnesses[partition]:
            return f"{place} has another message at offset {found.offset} than the one indexed"
    return None


def _gap(state: State, survey: Survey) -> str | None:
    gaps = [
        f"offsets {position} to {survey.starts[partition] - 1} of partition {partition}"
        for partition, position in state.positions.items()
        if survey.starts[partition] > position
    ]
    return f"{state.topic} lost {', '.join(gaps)} before they were indexed" if gaps else None
