"""`prtkq explain`"""

from pathlib import Path

import click

from prtkq_stream.cli import options
from prtkq_stream.cli.report import show_explanation
from prtkq_stream.errors import NotFoundError
from prtkq_stream.index import Index
from prtkq_stream.query import Query


@click.command()
@options.index_option
@options.query_options_but("algorithm", "limit", "bounds_only", "evidence")
@click.option("--document", metavar="ID", help="May be left out if the index has only one.")
@click.option("--element", default="1", metavar="DEWEY|PATH", help="The root, if left out.")
@options.json_option
def explain(
    query: Query, document: str | None, element: str, as_json: bool, index_path: Path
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
        explanation = index.explain(document=document, element=element, **query.to_dict())
        show_explanation(explanation, query, as_json)
