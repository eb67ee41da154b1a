"""The limit on a near query's work in one document."""

from prtkq_stream.errors import QueryError
from prtkq_stream.search.near.doubts import id_of
from prtkq_stream.segment.parts import Part

# A step is a look at one box or one pair of edges.
STEPS_FOR_A_DOCUMENT = 200_000_000
STEPS_FOR_A_CANDIDATE = 5_000


class CrowdError(QueryError):
    """Raised bare where the allowance runs out, and again where the document is known."""

    def __init__(self, message: str = "", tree: int = 0) -> None:
        super().__init__(message)
        self.tree = tree


def too_crowded(part: Part, tree: int) -> CrowdError:
    document = id_of(part, tree)
    return CrowdError(
        f"the document {document!r} is too crowded for this query, which is past the limit of "
        f"{STEPS_FOR_A_DOCUMENT:,} steps and {STEPS_FOR_A_CANDIDATE:,} more for each candidate; "
        "ask for a shorter distance, a higher threshold or fewer answers",
        tree,
    )
