"""Damage to one block or catalog record of an index, which is then used in every way."""

import random
import tarfile
import zlib
from collections import defaultdict
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from prtkq_stream import NotFoundError, QueryError, StoreError
from prtkq_stream.build.batch import Batch
from prtkq_stream.segment.parts import SEGMENT_BYTES, shelves
from prtkq_stream.segment.stored import codec
from prtkq_stream.segment.stored.seal import seal, unseal
from prtkq_stream.sources.document import Document
from prtkq_stream.store.catalog import block_prefix
from prtkq_stream.store.database import Database
from prtkq_stream.store.format1 import convert
from tests.fuzz.memory import MemoryDatabase, index_over, scratch_folder
from tests.fuzz.mutations import mutated, mutated_record
from tests.fuzz.uses import queries, uses_of
from tests.near.maps import random_map, scene, thing
from tests.random_documents import WORDS, random_document

# Grain, bytes in a segment, and nodes in the largest document.
_SAMPLES = [(1, SEGMENT_BYTES, 30), (2, 500, 50), (4, SEGMENT_BYTES, 400), (256, 3000, 300)]
_FRAMES = ['m:pixel-size="0.5"', 'm:crs="OGC:CRS84"', 'm:crs="EPSG:3857"']
_PREFIX_BYTES = len(block_prefix(0))


class Sample(NamedTuple):
    entries: dict
    keys_by_kind: dict
    uses: list
    expected: list


def unnoticed(rng):
    """Under its old checksum, damage gives a StoreError or changes nothing; `check` finds it."""
    sample = _sample(rng.randrange(len(_SAMPLES)))
    database = MemoryDatabase(sample.entries)
    key = _choose_key(rng, sample.keys_by_kind)
    database.commit([(key, None if _is_lost(rng, key) else mutated(rng, sample.entries[key]))])
    with suppress(StoreError), index_over(database, rng.choice([0, 2**24])) as index:
        for use, expected in _some(rng, list(zip(sample.uses, sample.expected, strict=True))):
            with suppress(StoreError):
                assert use(index) == expected, f"a wrong answer after damage to {key}"
        index.check()
        raise AssertionError(f"check missed damage to {key}")


def resealed(rng):
    """Under a valid checksum, it may change answers, but must raise none but our own errors."""
    sample = _sample(rng.randrange(len(_SAMPLES)))
    database = MemoryDatabase(sample.entries)
    key = _choose_key(rng, sample.keys_by_kind)
    database.commit([(key, _resealed(rng, key, sample.entries))])
    with suppress(StoreError), index_over(database, rng.choice([0, 2**24])) as index:
        use_and_change(rng, index, sample.uses)


def format_1(rng):
    """Format 1 has no checksums of its own."""
    entries, keys_by_kind, uses = _old_sample(rng.choice(["format-1", "format-1-killed"]))
    source, key = MemoryDatabase(entries), _choose_key(rng, keys_by_kind)
    source.commit([(key, _mutated_body(rng, _old_kind(key), entries[key]))])
    target = MemoryDatabase({})
    with suppress(StoreError):
        with index_over(target) as index:
            convert(source, index._store, lambda share: None)
        with index_over(target) as index:
            use_and_change(rng, index, uses)


def use_and_change(rng, index, uses):
    for use in [*_some(rng, uses), type(index).check, _merge_lexicons, _delete]:
        # Changed ids and shapes may hide what is asked for, or crowd it.
        with suppress(StoreError, NotFoundError, QueryError):
            use(index)


def _some(rng, uses):
    """A query that is asked again takes another path."""
    return rng.choices(uses, k=24)


def _merge_lexicons(index):
    index._store.reshelve(shelves(index._store.parts))


def _delete(index):
    for id in index.documents()[:2]:
        index.delete(id)


def _is_lost(rng, key):
    """A part whose whole record is gone was deleted, for all that anyone can tell."""
    return not key.startswith(b"cq") and rng.random() < 0.05


def _choose_key(rng, keys_by_kind):
    return rng.choice(rng.choice(list(keys_by_kind.values())))


def _resealed(rng, key, entries):
    kind = _kind(key)
    if key.startswith(b"c"):
        return seal(key, _mutated_body(rng, kind, unseal(key, entries[key])))
    name, choice = key[_PREFIX_BYTES:], rng.random()
    if choice < 0.05:  # another segment's
        return rng.choice([block for k, block in entries.items() if k[_PREFIX_BYTES:] == name])
    if choice < 0.1:  # as compressed
        return seal(name, mutated(rng, unseal(name, entries[key])))
    body = _mutated_body(rng, kind, codec.decode(name, entries[key]))
    return codec.encode({name: body})[name] if body else seal(name, b"")


def _mutated_body(rng, kind, body):
    if kind in (b"cp", b"cq", b"xfacets", b"xsummary") and rng.random() < 0.8:
        return mutated_record(rng, body)
    if kind in (b"cd", b"ce") and rng.random() < 0.8:
        return zlib.compress(mutated(rng, zlib.decompress(body)))
    return mutated(rng, body)


def _kind(key):
    name = key[_PREFIX_BYTES:]
    return (
        key[:2] if key.startswith(b"c") else name if name.startswith(b"x") else name[:1] + name[5:]
    )


def _old_kind(key):
    return key[:2] if key.startswith(b"c") else key[9:10]


def _by_kind(keys, kind_of):
    kinds = defaultdict(list)
    for key in sorted(keys):
        kinds[kind_of(key)].append(key)
    return kinds


@cache
def _sample(number):
    grain, segment_bytes, nodes = _SAMPLES[number]
    documents, database = _documents(random.Random(number), nodes), MemoryDatabase({})
    with index_over(database) as index:
        batch = Batch(segment_bytes=segment_bytes, grain=grain)
        for id, xml in [("tree", "<r>ab ac replaced</r>"), *documents.items()]:
            batch.add(Document(id, id, xml.encode()))
        index.commit(batch)
        if segment_bytes < 1000:
            _merge_lexicons(index)
    uses = uses_of(queries(*WORDS[:3]), ["tree", "map 0"])
    with index_over(database) as index:
        index.check()
        expected = [use(index) for use in uses]
    sealed = [key for key in database.entries if key != b"cx"]
    return Sample(database.entries, _by_kind(sealed, _kind), uses, expected)


def _documents(rng, nodes):
    names = ["ab", "harbor", "ac", "ac"] * (nodes // 15)
    things = [thing(name, n % 9, n // 9, 0.8, 2) for n, name in enumerate(names)]
    documents = {
        "tree": f"<n>{random_document(rng, nodes)}{random_document(rng, 9)}</n>",
        "scene": scene("".join(things), 'm:site="north" m:time="2026-03-02"'),
        "text": '<n xmlns:x="urn:x" site="near">ab Zürich<x:y note="ac 北京市">bd</x:y></n>',
    }
    for number, frame in enumerate(_FRAMES):
        documents[f"map {number}"] = random_map(rng, 20, f'{frame} m:time="2026-0{number + 2}-01"')
    return documents


@cache
def _old_sample(name):
    folder = scratch_folder() / name
    with tarfile.open(Path(__file__).parents[1] / "store" / f"{name}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    with closing(Database(next(folder.glob("*/PRTKQ")).parent, writable=False)) as database:
        entries = dict(database.items(b""))
    kinds = _by_kind(entries, _old_kind)
    read = {kind: kinds[kind] for kind in (b"s", b"c", b"cp", b"cd")}
    asked = queries("ship", "harbor", "tank") + queries("hazard", "building", "cargo")[:9]
    return entries, read, uses_of(asked, ["sliced", "map"])
