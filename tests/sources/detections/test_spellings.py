"""Files as spreadsheets and other systems save them mean what the clean ones mean."""

import gzip

import pytest

from tests.sources.detections.reading import images, refusal, write

TABLES = {
    "t.csv": "image,xmin,ymin,xmax,ymax,label,score\n"
    "a,10.5,20,40.25,60,ship,0.9\na,1,2,3,4,café,0.25\n",
    "Task1_ship.txt": "a,0.9,10.5,20,40,20,40,60,10,60\nb,0.25,1,2,3,2,3,4,1,4\n",
    "yolo.txt": "0,0.5,0.4,0.2,0.4,0.9\n1,0.1,0.1,0.05,0.05,0.25\n",
    "visdrone.txt": "10.5,20,30,40,0.9,4,-1,-1\n1,2,3,4,0.25,1,-1,-1\n",
    "xview.txt": "10.5,20,40,60,40,0.9\n1,2,3,4,73,0.25\n",
}


def quoted_decimal_commas(text):
    rows = (line.split(",") for line in text.splitlines())
    return "\n".join(",".join(f'"{cell.replace(".", ",")}" ' for cell in row) for row in rows)


CHANGES = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "quoted decimal commas": quoted_decimal_commas,
    "padding": lambda text: text.replace(",", " , "),
    "title": lambda text: "Survey of 2024, second run\n\n" + text,
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "comment": lambda text: "# made with 1 2 3 4 5 6\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "header case": lambda text: text.replace("xmin", "X_Min").replace("score", "SCORE"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "twice": lambda text: text + "\ufeff" + text,
    "exponent": lambda text: text.replace("0.9", "9E-01"),
    "percent": lambda text: text.replace("0.9", "90%"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("change", CHANGES)
def test_tables_mean_the_same(tmp_path, change):
    for name, text in TABLES.items():
        clean = images(write(tmp_path, {name: text}))
        assert sum(map(len, clean.values())) == 2
        assert images(write(tmp_path, {name: CHANGES[change](text)})) == clean, name


def test_a_code_page_is_asked_for():
    data = TABLES["t.csv"].encode("cp1252")
    assert refusal(data).startswith("<bytes>:3: the byte 0xe9 is not valid utf-8")
    assert images(data, encoding="cp1252")["a"][0][0] == "café"


@pytest.mark.parametrize(
    ("x", "score", "expected"),
    [
        ("1,234", "0,5", "1.234"),
        ("1.234", "0,5", "1234"),
        ("1,234", "0.5", "1234"),
        ("1.234,5", "1", "1234.5"),
    ],
)
def test_other_numbers_tell_thousands_from_fractions(x, score, expected):
    found = images(f"x;y;score\n{x};7;{score}".encode(), id="a")
    assert found["a"][0][2] == f"{expected} 7 {expected} 7"


def test_thousands_or_fraction_is_not_guessed():
    assert "fraction or a number of thousands" in refusal(b"x;y;score\n1,234;7;1", id="a")


def test_gzip_bombs_and_damage_are_refused():
    table = TABLES["t.csv"].encode()
    assert "expands more than" in refusal(gzip.compress(table + b" " * 20_000_000))
    assert "damaged gzip" in refusal(gzip.compress(table)[:-9])


def test_markup_in_names_stays_text():
    table = b'image,x,y,class,score\n"<a ""b"">",1,2,<mux>&\x01,0.5'
    assert images(table) == {'<a "b">': [("<mux>& ", 0.5, "1 2 1 2")]}
