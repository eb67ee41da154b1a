import pytest

from tests.sources.detections.reading import attempt


@pytest.mark.parametrize(
    ("name", "word", "probability"),
    [
        ("page/kant_TESS-Fraktur_0001.xml", "Ausgang", 0.93021968296596),
        ("abbyy/184853.xml", "Der", 0.902776),
        ("alto-lines/tapus_lines.xml", "Nationale", 1),
    ],
)
def test_a_word_of_a_real_page(real_data, name, word, probability):
    roots, errors = attempt(real_data / name, id="d")
    assert errors == []
    found = [float(w.get("prob", 1)) for w in roots["d"].iter("word") if w.text == word]
    assert pytest.approx(probability) in found


def test_calamaris_glyphs_become_rivals_that_the_index_accepts(real_data, index):
    index.add(real_data / "page/OCR-D-OCR-CALAMARI_00001.xml")
    (chosen,), (rival,) = (index.query([word], 0.001).answers for word in ("veport", "vepoxt"))
    assert chosen.dewey == rival.dewey
    assert index.query(["veport", "vepoxt"], 1e-6).total == 0
