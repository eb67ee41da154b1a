"""Runs a standing query over documents that have just arrived."""

from prtkq_stream.build.batch import Batch
from prtkq_stream.query import Query
from prtkq_stream.result import Result
from prtkq_stream.search.filters import passing
from prtkq_stream.search.near import engine as near
from prtkq_stream.search.tree import engine as tree


def match_batch(batch: Batch, query: Query) -> dict[int, Result]:
    """By position, the result for each added document that has answers or warnings.

    Versions that the batch itself replaces count too. The limit and `MAX_ALERT_BYTES` apply to
    each document, and the statistics are those of its whole segment. No prefix is refused, as that
    would lose matches.
    """
    batch.seal()
    search_each = near.search_each if query.near else tree.search_each
    return {
        positions[number]: result
        for part, positions in batch.parts
        for kept in passing([part], query)
        for number, result in search_each(kept, query).items()
    }
