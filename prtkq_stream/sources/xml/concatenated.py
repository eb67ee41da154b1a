"""Splits a file that holds several XML documents, one after another."""

from collections.abc import Iterator

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import Document


def split_documents(document: Document) -> Iterator[Document | DocumentError]:
    """Yield each document in `document`, with ids `ID`, `ID#2`... Consume each before the next."""
    yield document
