"""Damage that only a long run of the fuzzer comes upon."""

import struct

import msgpack
import pytest

from prtkq_stream import StoreError
from prtkq_stream.segment.parts import SpineRow
from prtkq_stream.segment.stored.seal import seal, unseal
from tests.fuzz.memory import MemoryDatabase, index_over
from tests.indexing import put
from tests.near.maps import outline, scene, thing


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


def test_a_corner_far_off_the_globe_is_refused():
    database = MemoryDatabase({})
    ship = outline("ship", [(0, 0), (20, 7.25), (10, 30)])
    with index_over(database) as index:
        put(index, {"a": scene(ship + thing("pier", 40, 40), 'm:crs="OGC:CRS84"')})
    ((key, sealed),) = (item for item in database.items(b"bs") if item[0].endswith(b"shapes"))
    name = key[key.rindex(b"x") :]
    forged = unseal(name, sealed).replace(struct.pack("<d", 7.25), struct.pack("<d", 1e14))
    database.commit([(key, seal(name, forged))])
    with pytest.raises(StoreError, match="outside its"), index_over(database) as index:
        index.query(["ship", "pier"], within="3000km")


def test_a_fragment_with_no_root_is_refused():
    database = MemoryDatabase({})
    with index_over(database) as index:
        put(index, {"a": scene(thing("ship", 0, 0) * 9)}, segment_bytes=100)
    ((key, sealed),) = database.items(b"cq")
    record = msgpack.unpackb(unseal(key, sealed))
    record["rows"][1][SpineRow._fields.index("root")] = 0
    database.commit([(key, seal(key, msgpack.packb(record)))])
    with pytest.raises(StoreError, match="damaged"), index_over(database) as index:
        index.query(["ship"])
