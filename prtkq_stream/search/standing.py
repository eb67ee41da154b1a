"""Runs a standing query over documents that have just arrived."""

from prtkq_stream.build.batch import Batch
from prtkq_stream.query import Query
from prtkq_stream.result import Result
from prtkq_stream.search.tree.engine import search_each


def match_batch(batch: Batch, query: Query) -> dict[int, Result]:
    """By position, the result for each added document that has answers.

    Versions that the batch itself replaces count too. The limit applies to each document, and
    the statistics are those of its whole segment. No prefix is refused, as that would lose matches.
    """
    batch.seal()
    return {
        positions[tree]: result
        for part, positions in batch.parts
        for tree, result in search_each(part, query).items()
    }
