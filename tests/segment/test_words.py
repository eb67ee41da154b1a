import sys
import unicodedata

import pytest

from prtkq_stream.segment.words import index_words, query_words
from tests.indexing import put


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("storage_tank, No.5", ["storage", "tank", "no", "5"]),
        ("Zürich Zu\u0308rich İstanbul Łódź Ærø", ["zurich", "zurich", "istanbul", "lodz", "aero"]),
        ("Straße ﬁeld Ｆｕｌｌ", ["strasse", "field", "full"]),
        ("Acme™ haz\u00adard “quoted”—dash", ["acme", "hazard", "quoted", "dash"]),
        ("Йошкар-Ола мои\u0306", ["йошкар", "ола", "мой"]),
        ("हिन्दी भाषा", ["हिन्दी", "भाषा"]),
        ("cœur CÆSAR ǽ oꝛder Ca\ueadale", ["coeur", "caesar", "ae", "order", "castle"]),
        ("a\ue000b ﾊﾞｽ", ["a", "b", "バス"]),
        ("مَرْكَب سفـــينة أحمد سؤال", ["مركب", "سفينة", "احمد", "سؤال"]),
        ("סְפִינָה בֵּית־סֵפֶר", ["ספינה", "בית", "ספר"]),
        ("λιμάνι ΛΙΜΑΝΙ ᾠδῇ Ἀθῆναι", ["λιμανι", "λιμανι", "ωδη", "αθηναι"]),
        ("ЁЛКА е\u0308лка її", ["елка", "елка", "її"]),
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


def test_folding_is_final_and_blind_to_composition():
    for code in range(0x80, 0x3000):
        text = f"{chr(code)}x"
        words = query_words(text)
        assert query_words(" ".join(words)) == words, hex(code)
        assert query_words(unicodedata.normalize("NFD", text)) == words, hex(code)


def test_no_run_of_marks_reaches_the_normaliser_whole():
    """Sorting them there would take quadratic time."""
    for mark in map(chr, range(sys.maxunicode + 1)):
        if unicodedata.combining(unicodedata.normalize("NFKD", mark)[0]):
            words = query_words("ж" + f"{mark}\u0316\u200d" * 100)
            assert sum(map(len, words)) <= 61, hex(ord(mark))


@pytest.mark.parametrize(
    ("written", "asked"),
    [
        ("cœur", "coeur"),
        ("caesar", "Cæs*"),
        ("مَرْكَب", "مركب"),
        ("سفـــينة", "سفينة"),
        ("סְפִינָה", "ספינה"),
        ("λιμάνι", "ΛΙΜΑΝΙ"),
        ("ёлка", "елка"),
        pytest.param("e" + "\u0301\u0316" * 10, "e" + "\u0316\u0301" * 16_000, id="zalgo"),
    ],
)
def test_queries_and_snippets_fold_as_documents_do(index, written, asked):
    put(index, {"d": f"<r>{'far ' * 100}{written}{' away' * 100}</r>"})
    (answer,) = index.query([asked]).answers
    assert written in str(answer.snippet)
