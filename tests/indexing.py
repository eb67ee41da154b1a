from prtkq_stream.segment.parts import SEGMENT_BYTES
from prtkq_stream.sources.document import Dialect, Document


def put(index, documents, segment_bytes=SEGMENT_BYTES, **dialect):
    """Commit XML by id. A tiny `segment_bytes` slices even a small document."""
    batch = index.batch(segment_bytes)
    for id, xml in documents.items():
        batch.add(Document(id, id, xml.encode(), Dialect(**dialect)))
    index.commit(batch)


def by_dewey(result):
    return {answer.dewey: answer.probability for answer in result.answers}


def by_place(result):
    return {(answer.document, answer.dewey): answer.probability for answer in result.answers}
