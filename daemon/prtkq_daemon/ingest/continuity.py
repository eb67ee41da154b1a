"""Whether the documents topic still continues from where the index stopped."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from prtkq_daemon.errors import MismatchError
from prtkq_daemon.ingest.ledger import State
from prtkq_daemon.protocol.message import Witness

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Survey:
    """This shard's partitions, as the broker has them now."""

    partition_count: int
    starts: Mapping[int, int]
    ends: Mapping[int, int]
    witnesses: Mapping[int, Witness]
    """The messages now at the offsets of the index's witnesses, unless compacted away."""
    forks: Mapping[int, int] = field(default_factory=dict)
    """For each partition that has lost its end, an offset up to which the index has all it holds.
    Empty unless the topic is known to be the one that was indexed."""
    topic_id: str | None = None


def departures(state: State, survey: Survey) -> dict[int, str]:
    """The partitions that lack messages which the index has read, each with the evidence."""
    evidence = {}
    for partition, position in state.positions.items():
        found, end = survey.witnesses.get(partition), survey.ends[partition]
        if end < position:
            evidence[partition] = f"ends at {end}, but the index reached {position}"
        elif found and found != state.witnesses[partition]:
            evidence[partition] = (
                f"has another message at offset {found.offset} than the one indexed"
            )
    return evidence


def resume(state: State, survey: Survey, accept_loss: bool) -> State:
    """The state to go on from."""
    return replace(_onward(state, survey, accept_loss), topic_id=survey.topic_id)


def _onward(state: State, survey: Survey, accept_loss: bool) -> State:
    afresh = State(state.topic, state.shard, survey.partition_count, survey.starts, {})
    if not state.positions:
        if any(survey.starts.values()):
            _log.warning("the topic's oldest messages are gone; indexing what is left")
        return afresh
    if trouble := _replacement(state, survey):
        onward = afresh
    elif trouble := _gap(state := _rewound(state, survey), survey):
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
    for partition, evidence in departures(state, survey).items():
        if partition not in survey.forks:
            return f"{state.topic} was recreated or truncated: partition {partition} {evidence}"
    return None


def _rewound(state: State, survey: Survey) -> State:
    """The index keeps what the broker has lost, and reads what has taken those offsets."""
    positions, witnesses = dict(state.positions), dict(state.witnesses)
    forsaken = dict(state.forsaken)
    for partition, evidence in departures(state, survey).items():
        facts = {"cause": f"partition {partition} {evidence}", "offset": survey.forks[partition]}
        _log.error("the broker has lost messages that the index keeps", extra=facts)
        forsaken[partition] = max(positions[partition], forsaken.get(partition, 0))
        positions[partition] = survey.forks[partition]
        witnesses.pop(partition, None)
    return replace(state, positions=positions, witnesses=witnesses, forsaken=forsaken)


def _gap(state: State, survey: Survey) -> str | None:
    gaps = [
        f"offsets {position} to {survey.starts[partition] - 1} of partition {partition}"
        for partition, position in state.positions.items()
        if survey.starts[partition] > position
    ]
    return f"{state.topic} lost {', '.join(gaps)} before they were indexed" if gaps else None
