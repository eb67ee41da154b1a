"""The size of a chunk, a batch or the memory makes no difference, nor does the order of rows."""

import json
import random

import pytest

from prtkq_stream import DocumentError
from prtkq_stream.sources.detections import grouping, importer, shelf
from prtkq_stream.sources.detections.arrays import document_of_arrays, message_of_arrays
from prtkq_stream.sources.detections.layout import writer
from prtkq_stream.sources.detections.message import document_of_message
from prtkq_stream.sources.detections.records import json_text, objects, text
from prtkq_stream.sources.discover import find_documents
from prtkq_stream.sources.options import InputOptions
from tests.sources.detections.reading import attempt, refusal, run, write


def survey(count, images, seed=0):
    draw = random.Random(seed)
    rows = []
    for _ in range(count):
        x, y, side = draw.randrange(900) / 4, draw.randrange(900) / 4, draw.randint(5, 30)
        name = draw.choice(["ship", 'tank, "café"', "a: b"])
        rows.append(
            (
                f"i{draw.randrange(images)}",
                name,
                draw.randint(1, 99) / 100,
                [x, y, x + side, y + side],
            )
        )
    return rows


def as_csv(rows):
    lines = (
        f'{i},"{n.replace(chr(34), 2 * chr(34))}",{s},{",".join(map(str, b))}\r\n'
        for i, n, s, b in rows
    )
    return "image,class,score,xmin,ymin,xmax,ymax\r\n" + "".join(lines)


def as_coco(rows):
    names, ids = (list(dict.fromkeys(row[at] for row in rows)) for at in (1, 0))
    annotations = [
        {
            "image_id": ids.index(i),
            "category_id": names.index(n),
            "score": s,
            "bbox": [*b[:2], b[2] - b[0], b[3] - b[1]],
        }
        for i, n, s, b in rows
    ]
    images = [{"id": id, "file_name": name} for id, name in enumerate(ids)]
    categories = [{"id": id, "name": name} for id, name in enumerate(names)]
    return json.dumps(
        {"images": images, "annotations": annotations, "categories": categories}, indent=1
    )


def as_cvat(rows):
    elements = (
        f"<image name='{i}'><box label='{n}' xtl='{b[0]}' ytl='{b[1]}' xbr='{b[2]}' ybr='{b[3]}'>"
        f"<attribute name='score'>{s}</attribute></box></image>{' ' * 4000}"
        for i, n, s, b in rows
    )
    return f"<annotations>{''.join(elements)}</annotations>"


def contents(source, **options):
    return {
        found.id: content_of(found) for found in find_documents([source], InputOptions(**options))
    }


def content_of(document):
    return document.content if isinstance(document.content, bytes) else document.content().read()


@pytest.fixture
def cramped(monkeypatch):
    def shrink(chunk=37):
        monkeypatch.setattr(text, "CHUNK_BYTES", chunk)
        monkeypatch.setattr(json_text, "_SMALL_CHARACTERS", 100)
        monkeypatch.setattr(objects, "BATCH_RECORDS", 7)
        monkeypatch.setattr(shelf, "MEMORY_BYTES", 2000)
        monkeypatch.setattr(grouping, "BUCKET_ROWS", 50)
        monkeypatch.setattr(grouping, "SHEET_ROWS", 10)
        monkeypatch.setattr(importer, "SHEET_ROWS", 10)
        monkeypatch.setattr(writer, "STREAMED_ROWS", 20)

    return shrink


@pytest.mark.parametrize("syntax", [as_csv, as_coco, as_cvat])
@pytest.mark.parametrize(("images", "chunk"), [(1, 37), (12, 1000)])
def test_small_pieces_and_a_spill_give_the_same_documents(cramped, syntax, images, chunk):
    rows = survey(200, images)
    expected = contents(as_csv(rows).encode())
    assert len(expected) == images
    random.Random(1).shuffle(rows)
    cramped(chunk)
    assert contents(syntax(rows).encode("utf-16")) == expected


def test_a_late_fault_is_found_by_its_line(cramped):
    rows = survey(200, 3)
    cramped(1000)
    assert refusal(as_csv(rows).encode() + b"a,b,2,1,1,1,1").startswith("<bytes>:202: the score")
    assert refusal(as_csv(rows).encode() + b"\xff").startswith("<bytes>:202: the byte 0xff")
    coco = as_coco(rows)
    at = coco.rindex('"score"')
    line = coco.count("\n", 0, at) + 1
    assert refusal(f"{coco[:at]}?{coco[at:]}".encode()).startswith(
        f"<bytes>:{line}: not valid JSON at column 4"
    )
    at = coco.index('"score"', len(coco) // 2)
    assert "two different values" in refusal(f'{coco[:at]}"score": 1, {coco[at:]}'.encode())


def test_numbers_are_read_and_written_as_python_does():
    draw = random.Random(2)
    values = [
        round(draw.uniform(-1, 1) * 10 ** draw.randint(-6, 14), draw.randint(0, 18))
        for _ in range(3000)
    ]
    values += [0.001, 0.0009999999999995, 9999999.99995, 99999999999.95, 0.1234567890125, -0.0]
    table = "image,x,y\n" + "".join(f"{at},{value!r},0\n" for at, value in enumerate(values))
    found = contents(table.encode())
    assert all(
        f'bbox="{value:.12g} 0 '.encode() in found[str(at)] for at, value in enumerate(values)
    )


@pytest.mark.parametrize("row", ["ship,5,5,5,5", "ship,5,5,20,20"])
def test_a_pile_with_no_scores_is_one_flat_region(row):
    roots, _ = attempt(("class,xmin,ymin,xmax,ymax" + f"\n{row}" * 20_000).encode(), id="a")
    assert len(roots["a"].findall("object")) == 20_000


def test_running_out_of_memory_costs_that_input_alone(tmp_path, monkeypatch):
    def put(self, batch):
        if len(batch.images) > 1:
            raise MemoryError
        return batch

    monkeypatch.setattr(shelf.Shelf, "put", put)
    write(tmp_path / "in", {"big.csv": as_csv(survey(9, 1)), "small.csv": as_csv(survey(1, 1))})
    result = run("index", tmp_path / "in", "--index", tmp_path / "i")
    assert (result.exit_code, result.stdout) == (1, "Indexed 1 document; rejected 1.\n")
    assert result.stderr.count("\n") == 1 and "big.csv: memory ran out" in result.stderr


def test_a_bad_id_costs_that_image_alone(tmp_path):
    path = write(tmp_path, {"t.csv": "image,x,y,class,score\na\0b,1,2,ship,.9\nc,1,2,ship,.9"})
    assert (
        run("index", path, "--index", tmp_path / "i").stdout == "Indexed 1 document; rejected 1.\n"
    )


def test_arrays_messages_and_files_agree(tmp_path):
    rows = survey(60, 1)
    _, classes, scores, boxes = zip(*rows, strict=True)
    message = message_of_arrays(boxes, classes, scores, {"pixel-size": 0.3})
    path = write(tmp_path, {"i0.json": json.dumps(message)})
    documents = [
        document_of_arrays("i0", boxes, classes, scores, {"pixel-size": 0.3}),
        document_of_message("i0", "topic", message),
        *find_documents([path], InputOptions()),
    ]
    expected = contents(as_csv(rows).encode())["i0"], {"pixel-size": "0.3"}
    assert [(document.content, document.meta) for document in documents] == [expected] * 3


@pytest.mark.parametrize(
    ("boxes", "classes", "scores", "cause"),
    [
        ([[1, 2, 3]], ["a"], [1], "must be 1 × 4 or 1 × 8, not 1 × 3"),
        ([[1, 2, 3, 4]] * 2, ["a", ""], [1, 1], "detection 2: the detection has no class"),
        (
            [[1, 2, 3, 4]],
            ["a"],
            [90],
            "detection 1: the score 90 is above 1, so it is no probability$",
        ),
        ([[1, 2, 3, 4]], ["a"], [float("nan")], "not a number"),
        ([[1, 2, 3, 4]], ["a"], [], "1 classes, but 0 scores"),
        ([[5, 2, 3, 4]], ["a"], [1], "negative size"),
        ([[1, 2, 3, 4], [1]], ["a", "b"], None, "rows of one length"),
        ([[1, 2, 3, 4]], "a", None, "must be a list"),
    ],
)
def test_bad_arrays(boxes, classes, scores, cause):
    with pytest.raises(DocumentError, match=cause):
        document_of_arrays("a", boxes, classes, scores)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"class": "a", "score": -1, "bbox": [1, 2, 3, 4]}, "the score -1 is negative"),
        ({"class": "a", "bbox": [1, 2, 3, 4]}, "the detection has no score$"),
        ({"class": "a", "score": 1}, "the record has neither polygon nor bbox"),
        ({"class": "a", "score": 1, "bbox": [3, 2, 1, 4]}, ".* negative size$"),
        (7, "expected an object"),
    ],
)
def test_a_bad_message_names_the_record(second, cause):
    message = {"detections": [{"class": "a", "score": 1, "bbox": [1, 2, 3, 4]}, second]}
    with pytest.raises(DocumentError, match=f"^topic: detection 2: {cause}"):
        document_of_message("a", "topic", message)
