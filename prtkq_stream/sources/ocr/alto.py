from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import Document


def read_alto(document: Document) -> Document:
    raise DocumentError(f"{document.origin}: this format cannot be read yet")
