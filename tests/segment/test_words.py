import pytest

from prtkq_stream.segment.words import index_words, query_words
from tests.indexing import put


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("storage_tank, No.5", ["storage", "tank", "no", "5"]),
        ("Zürich Zu\u0308rich İstanbul Łódź Ærø", ["zurich", "zurich", "istanbul", "lodz", "æro"]),
        ("Straße ﬁeld Ｆｕｌｌ", ["strasse", "field", "full"]),
        ("Acme™ haz\u00adard “quoted”—dash", ["acme", "hazard", "quoted", "dash"]),
        ("Йошкар-Ола мои\u0306", ["йошкар", "ола", "мой"]),
        ("हिन्दी भाषा", ["हिन्दी", "भाषा"]),
        ("서울 特区x", ["서울", "特区", "x"]),
    ],
)
def test_words(text, words):
    assert query_words(text) == words


def test_unspaced_scripts_are_indexed_by_character_and_pair():
    assert index_words("北京市") == ["北", "北京", "京", "京市", "市"]
    assert query_words("北京市") == ["北京", "京市"]


def test_the_ascii_fast_path_splits_as_the_general_one_does(index):
    pieces = [f"A{chr(code)}z{code}" for code in range(32, 127) if chr(code) not in "<&|*"]
    put(index, {piece: f"<r>{piece}</r>" for piece in pieces})
    for piece in pieces:
        assert [answer.document for answer in index.query([piece]).answers] == [piece]
