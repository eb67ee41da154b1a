"""Damage that only a long run of the fuzzer comes upon."""

import msgpack
import pytest

from prtkq_stream import StoreError
from prtkq_stream.segment.stored.seal import seal, unseal
from tests.fuzz.memory import MemoryDatabase, index_over
from tests.indexing import put
from tests.near.maps import scene, thing


@pytest.mark.parametrize(
    ("member", "place", "value"),
    [("roster", [0], 1), ("segments", [0, -2], 2**32 - 1)],
    ids=["fewer documents than trees", "a slot that no lexicon has"],
)
def test_a_record_that_disagrees_with_its_segment_is_refused(member, place, value):
    database = MemoryDatabase({})
    with index_over(database) as index:
        put(index, dict.fromkeys("abc", scene(thing("ship", 0, 0))))
    ((key, sealed),) = database.items(b"cq")
    record = msgpack.unpackb(unseal(key, sealed))
    (record[member][place[0]] if place[1:] else record[member])[place[-1]] = value
    database.commit([(key, seal(key, msgpack.packb(record)))])
    with pytest.raises(StoreError, match="damaged"), index_over(database) as index:
        index.query(["ship"], within=1)
