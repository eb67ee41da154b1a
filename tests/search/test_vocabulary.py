import pytest

from prtkq_stream.sources.document import Document


def image(*classes):
    objects = "".join(f'<object prob="0.9" m:bbox="0 0 1 1">{name}</object>' for name in classes)
    return f'<image xmlns:m="urn:prtkq:meta" m:tag-words="no">{objects}</image>'.encode()


@pytest.fixture
def port(index):
    index.add(image("ship", "ship", "storage-tank", "harbor"), id="quay")
    index.add(b"<log>Ship stores</log>", id="log")
    return index


def test_classes_stand_whole_among_words(port):
    assert port.words(limit=3) == [("ship", 3), ("harbor", 1), ("log", 1)]
    assert port.words("STO") == [("storage-tank", 1), ("stores", 1)]
    assert port.words("tan") == port.words("storage-t") == [("storage-tank", 1)]
    assert port.words("whale") == []


@pytest.mark.parametrize("segment_bytes", [301, 310, 317, 10**6])
def test_classes_are_counted_across_cuts_and_without_deleted_documents(index, segment_bytes):
    batch = index.batch(segment_bytes)
    batch.add(Document("map", "map", image(*["storage-tank", "small-car"] * 51)))
    batch.add(Document("kept", "kept", image("small-car")))
    batch.add(Document("gone", "gone", image("storage-tank", "old-pier")))
    batch.delete("gone")
    index.commit(batch)
    assert index.words() == [("small-car", 52), ("storage-tank", 51)]


@pytest.mark.parametrize(
    ("keyword", "suggestion"),
    [
        ("ships", "ship"),
        ("harbour", "harbor"),
        ("storage tanks", "storage-tank"),
        ("sotres", "stores"),
        ("whale", None),
        ("harbour ship", None),
    ],
)
def test_a_keyword_that_occurs_nowhere_gets_a_suggestion_that_does(port, keyword, suggestion):
    why = port.query([keyword, "ship"]).why_empty
    assert why.suggestions.get(keyword) == suggestion
    assert (f"try {suggestion!r}" in why.message) == bool(suggestion)


@pytest.mark.parametrize(("absent", "warnings"), [("harbour", 1), ("harbor", 0), ("whale", 0)])
def test_a_misspelt_absence_draws_a_warning(port, absent, warnings):
    result = port.query(["ship"], 0.01, within=5, without=[absent])
    assert result.total == 2
    assert [warning[-12:] for warning in result.warnings] == ["try 'harbor'"] * warnings


def test_the_hint_for_a_word_that_ocr_cut_apart_works(index):
    index.add('<line><w prob="0.8">图书</w><w prob="0.5">馆</w></line>'.encode(), id="page")
    hint = index.query(["图书馆"], 0.1).why_empty.message.partition("try the keywords ")[2]
    assert [answer.probability for answer in index.query(hint.split(), 0.1).answers] == [0.4]
