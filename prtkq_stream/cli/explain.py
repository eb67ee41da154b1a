"""`prtkq explain`"""

from collections.abc import Sequence
from pathlib import Path

import click

from prtkq_stream.cli import options
from prtkq_stream.cli.report import show_explanation
from prtkq_stream.errors import NotFoundError
from prtkq_stream.index import Index


@click.command()
@options.index_option
@options.keywords_argument
@click.option("--document", metavar="ID", help="May be left out if the index has only one.")
@click.option("--element", default="1", metavar="DEWEY|PATH", help="The root, if left out.")
@options.threshold_option
@options.semantics_option
@options.json_option
def explain(
    keywords: Sequence[str],
    document: str | None,
    element: str,
    threshold: float,
    semantics: str,
    as_json: bool,
    index_path: Path,
) -> None:
    """Say why an element is, or is not, an answer.

    \b
    Example:
      prtkq explain hazard building --index survey.idx --document north --element 1.2
    """
    with Index.open(index_path) as index:
        if document is None:
            if len(index) == 0:
                raise NotFoundError("the index has no documents")
            if len(index) > 1:
                raise click.UsageError(f"the index has {len(index):,} documents; pass --document")
            (document,) = index.documents()
        show_explanation(index.explain(keywords, document, element, threshold, semantics), as_json)
