import pickle

from prtkq_stream import Query
from prtkq_stream.build.batch import Batch
from prtkq_stream.search.standing import match_batch
from prtkq_stream.sources.document import Document


def test_every_version_in_a_batch_is_matched_on_its_own():
    batch = Batch(segment_bytes=100)
    many = "<r>" + "<a>x</a>" * 50 + "</r>"
    for id, xml in [("a", "<r>x</r>"), ("b", "<r>y</r>"), ("a", "<r>y</r>"), ("c", many)]:
        batch.add(Document(id, id, xml.encode()))
    results = match_batch(pickle.loads(pickle.dumps(batch)), Query(["x"], limit=2))
    assert {position: (r.total, len(r.answers)) for position, r in results.items()} == {
        0: (1, 1),
        3: (50, 2),
    }
