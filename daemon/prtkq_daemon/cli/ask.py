"""`prtkq ask`."""

import click

from prtkq_daemon.cli.options import client_options
from prtkq_daemon.client.client import Client
from prtkq_stream import Query
from prtkq_stream.cli.options import query_options
from prtkq_stream.cli.report import Output, output_options, show_explanation, show_result


@click.command()
@query_options
@output_options
@click.option(
    "--explain",
    "document",
    metavar="DOCUMENT",
    help="Instead of searching, say why an element of this document is or is not an answer.",
)
@click.option("--element", help="That element's Dewey code or path.  [default: the root]")
@client_options
async def ask(
    client: Client, query: Query, output: Output, document: str | None, element: str | None
) -> None:
    """Ask the daemon, as `prtkq query` asks an index.

    \b
    Examples:
      prtkq ask hazard building --threshold 0.4 --kafka localhost:9092
      prtkq ask hazard building --explain north --element 1.1 --kafka localhost:9092
    """
    if document is not None:
        explanation = await client.explain(
            document=document, element=element or "1", **query.to_dict()
        )
        show_explanation(explanation, query, output.as_json)
    elif element is not None:
        raise click.UsageError("--element goes with --explain DOCUMENT.")
    else:
        show_result(await client.search(query), output)
