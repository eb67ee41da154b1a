"""Whether an exact algorithm's result is the baseline's."""

from prtkq_stream import Result

_TOLERANCE = 1e-9

Place = tuple[str, str]


def places(result: Result) -> set[Place]:
    return {(answer.document, answer.dewey) for answer in result.answers}


def difference(result: Result, baseline: Result) -> str | None:
    """The first way in which two unlimited results differ, if any."""
    if result.total != baseline.total or len(result.answers) != result.total:
        return f"{len(result.answers)} of {result.total} answers; the baseline has {baseline.total}"
    if strays := places(result) ^ places(baseline):
        return f"only one of it and the baseline has {min(strays)}"
    truth = {(answer.document, answer.dewey): answer.lower for answer in baseline.answers}
    for answer in result.answers:
        exact = truth[answer.document, answer.dewey]
        enclosed = answer.lower - _TOLERANCE <= exact <= answer.upper + _TOLERANCE
        equal = answer.probability is None or abs(answer.probability - exact) <= _TOLERANCE
        if not (enclosed and equal):
            given = f"{answer.probability} in [{answer.lower}, {answer.upper}]"
            return f"{answer.dewey} has {given}; the baseline gives {exact}"
    return None
