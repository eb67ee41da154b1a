"""Changed XML, text and detections. What is taken must give a sound index."""

import json
from contextlib import suppress
from functools import cache
from pathlib import Path

from lxml import etree

from prtkq_stream import DocumentError, NotFoundError, Query, QueryError
from prtkq_stream.build.batch import Batch
from prtkq_stream.segment.parts import SEGMENT_BYTES
from prtkq_stream.sources.discover import find_documents
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.options import InputOptions
from prtkq_stream.sources.xml.scanner import Scanner
from tests.fuzz.memory import MemoryDatabase, index_over, scratch_folder
from tests.fuzz.mutations import mutated_text
from tests.fuzz.uses import queries, uses_of
from tests.near.maps import random_map, star
from tests.random_documents import WORDS, random_document

_PIECES = (
    """<|>|/>|"|'|&|&amp;|&#x10FFFF;|&e;|<!--|-->|<!-- < -->|<![CDATA[|]]>|<![CDATA[<ab]]>"""
    """|<?|?>|<?p ab?>|<!DOCTYPE n [<!ENTITY e "<m>ab</m>">]>|<n>|</n>|<n/>|<mux/>|<ind/>"""
    """|<prob><poss prob=".5">ab</poss></prob>| prob="1e-40"| m:bbox="1 1 2 2"|\r\n|\0"""
    """| xmlns="urn:x"| xmlns:x="urn:x" x:a="ab"|é|\u0301|北京|ﷺ|\ufeff|𠀀"""
)
_MARKUP = _PIECES.encode().split(b"|")
_SYNTAX = [bytes([byte]) for byte in b'",;\t \n\r\0-+.e%[]{}:<&\xff'] + [b'""', b"null", b"1,"]
_SCRIPTS = [(0x20, 0x7F), (0xA0, 0x700), (0xE00, 0x1100), (0x1D00, 0x3400), (0xE000, 0xFFFD)]
_SCRIPTS += [(0x300, 0x370), (0x4E00, 0x4E10), (0x10000, 0x110000)]
_CLASSES = WORDS[:3]


def markup(rng):
    xml = _changed_xml(rng)
    with suppress(DocumentError):
        _index_and_use(rng, [Document("a", "a", xml)])


def scanner(rng):
    """However the bytes are cut into chunks, it finds the same."""
    xml = _changed_xml(rng)
    assert _scanned(xml, rng.randint(1, 9)) == _scanned(xml, len(xml) + 1), xml


def words(rng):
    """Any text finds the element that has it."""
    scripts = rng.sample(_SCRIPTS, rng.randint(1, 3))
    text = "".join(chr(rng.randrange(*rng.choice(scripts))) for _ in range(rng.choice([2, 9, 300])))
    root = etree.Element("r", note=text[::-1])
    root.text = text = text.replace("|", " ").replace("*", " ").replace("\ufffd", " ")
    with index_over(MemoryDatabase({})) as index, suppress(QueryError):  # it may have no words
        index.add(etree.tostring(root), id="a")
        assert index.search(Query([text], evidence=True)).total == 1, ascii(text)


def detections(rng):
    boxes = [_detection(rng) for _ in range(rng.choice([1, 5, 20, 90]))]
    name, text = rng.choice([_table, _dota, _coco, _geojson])(rng, boxes)
    path = scratch_folder() / name
    path.write_bytes(mutated_text(rng, text.encode(), _SYNTAX))
    found = find_documents([str(path)], InputOptions(id=rng.choice([None, "a"])))
    with suppress(DocumentError):
        _index_and_use(rng, (each for each in found if isinstance(each, Document)))


def _index_and_use(rng, documents):
    batch = Batch(None, rng.choice([SEGMENT_BYTES, 200]), rng.choice([1, 2, 256]))
    for document in documents:
        batch.add(document)
    database = MemoryDatabase({})
    with index_over(database) as index:
        index.commit(batch)
    with index_over(database) as index:
        index.check()
        for use in rng.choices(_uses(), k=8):
            with suppress(NotFoundError, QueryError):
                use(index)


@cache
def _uses():
    return uses_of(queries(*_CLASSES), ["a"])


def _changed_xml(rng):
    frame = rng.choice(["", 'm:crs="OGC:CRS84"', 'm:crs="EPSG:3857"', 'm:pixel-size="2"'])
    sample = rng.choice(_xml_samples())
    xml = rng.choice([random_document(rng, 20).encode(), random_map(rng, 20, frame).encode()])
    return mutated_text(rng, sample if rng.random() < 0.1 else xml, _MARKUP)


@cache
def _xml_samples():
    folder = Path(__file__).parents[1] / "sources" / "samples"
    return [file.read_bytes() for file in sorted(folder.rglob("*.xml"))]


def _scanned(xml, chunk_bytes):
    found, at = Scanner(), 0
    try:
        while at < len(xml) and not found.root_closed:
            at += found.scan(xml[at : at + chunk_bytes])
    except DocumentError as error:
        return str(error)
    return at, found.line, found.root_start, found.root_tag, found.closing_tag, found.root_opened


def _detection(rng):
    """An image, a class, a score and four corners, often on top of another's."""
    corners = star(rng, rng.randint(5, 12), rng.randint(5, 12), rng.choice([0, 1, 5, 5]), 4)
    flat = [round(value, 1) for corner in corners for value in corner]
    return rng.choice("ab"), rng.choice(_CLASSES), rng.randint(1, 10) / 10, flat


def _table(rng, boxes):
    rows = [["image", "class", "score", "x1", "y1", "x2", "y2", "x3", "y3", "x4", "y4"]]
    rows += [[image, f'"{name}"', score, *flat] for image, name, score, flat in boxes]
    delimiter = rng.choice(",;\t")
    return "in.csv", "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def _dota(rng, boxes):
    rows = [" ".join(map(str, [image, score, *flat])) for image, _, score, flat in boxes]
    return f"Task1_{rng.choice(_CLASSES)}.txt", "\n".join(rows)


def _coco(rng, boxes):
    sides = rng.choice([4, 5])
    records = [
        {"image_id": image, "category_name": name, "score": score, "bbox": flat[:sides]}
        for image, name, score, flat in boxes
    ]
    return "in.json", json.dumps(records)


def _geojson(rng, boxes):
    features = []
    for _, name, score, flat in boxes:
        ring = star(rng, *flat[:2], 3, rng.randint(3, 12))
        shape = rng.choice(
            [("Point", ring[0]), ("LineString", ring), ("Polygon", [ring + ring[:1]])]
        )
        geometry = dict(zip(["type", "coordinates"], shape, strict=True))
        properties = {"class": name, "score": score}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return "in.geojson", json.dumps({"type": "FeatureCollection", "features": features})
