import random

import pytest

from prtkq_stream.build.draft import Draft
from prtkq_stream.build.walker import Walker
from prtkq_stream.errors import StoreError
from prtkq_stream.segment.shapes import Shapes
from prtkq_stream.segment.shapes_writer import encode_shapes
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.reader import read_xml

META = 'xmlns:m="urn:prtkq:meta"'


def block_of(*documents):
    draft = Draft(2**30)
    walker = Walker(draft)
    for xml in documents:
        document = Document("d", "d", xml.encode())
        draft.begin(None)
        walker.begin(document)
        read_xml(document, walker.visit)
        draft.finish()
    return encode_shapes(*draft.take())


def box_of(attributes):
    return Shapes(block_of(f"<r {META} {attributes}/>")).box(1)


def test_a_segment_without_shapes_stores_nothing():
    assert block_of('<r bbox="0 0 1 1"><a>text</a></r>') == b""


@pytest.mark.parametrize(
    ("attributes", "box"),
    [
        ('m:bbox=" 1 2\t3 4 "', (1, 2, 3, 4)),
        ('m:bbox="3 4 1 2"', (1, 2, 3, 4)),
        ('m:bbox="-.5 +2. 3e2 4E-0"', (-0.5, 2, 300, 4)),
        ('m:bbox="0 0 1 1" m:polygon="5 5 9 5 7 8"', (5, 5, 9, 8)),
        ('m:bbox="0 0 1 1" m:polygon="5 5 9 5 7"', (0, 0, 1, 1)),
        ('m:bbox="0 0 1 1" m:polygon="triangle"', (0, 0, 1, 1)),
        *(
            (f'm:bbox="1 2 3{rest}"', None)
            for rest in ["", " 4 5", " nan", " inf", " 1e999", " 4e", " .", " -", " 4px", "-4"]
        ),
    ],
)
def test_a_shape_is_the_polygon_or_else_the_box(attributes, box):
    assert box_of(attributes) == box


def test_numbers_are_read_as_python_reads_them():
    rng = random.Random(1)
    for _ in range(300):
        value = rng.uniform(-1, 1) * 10 ** rng.randint(-30, 30)
        text = rng.choice(["%r", "%.12g", "%.3f", "%.18e"]) % value
        assert box_of(f'm:bbox="{text} 0 {text} 0"')[0] == float(text)


def test_each_tree_has_its_frame():
    block = block_of(
        f'<r {META} m:pixel-size="0.3"><a m:bbox="0 0 1 1"/><a m:bbox="4 5 6 7"/></r>',
        "<r/>",
        f'<r {META}><a m:crs="A" m:bbox="0 0 1 1" m:pixel-size="9"/><a m:crs="B"/></r>',
    )
    assert list(Shapes(block).frames()) == [
        (0, "", False, "0.3", (0, 0, 6, 7)),
        (2, "B", True, "", (0, 0, 1, 1)),
    ]


def test_a_damaged_block_is_refused_or_stays_within_itself():
    word = '<word m:polygon="5 5 9 5 7 8" m:crs="A"/>'
    block = block_of(f'<ocr {META}><page m:bbox="0 0 9 9">{word}</page></ocr>')
    for size in range(1, len(block)):
        with pytest.raises(StoreError):
            Shapes(block[:size])
    refused = 0
    for at in range(len(block)):
        try:
            shapes = Shapes(block[:at] + bytes([block[at] ^ 0xFF]) + block[at + 1 :])
        except StoreError:
            refused += 1
        else:
            assert len(shapes) == 2
            assert len(list(shapes.frames())) == 1
    assert refused >= 32
