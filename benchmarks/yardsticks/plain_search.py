"""Tantivy's plain AND over a corpus's records: no structure, no probabilities, no positions."""

from collections.abc import Callable, Sequence
from pathlib import Path

import tantivy

from benchmarks.corpora import making
from benchmarks.queries import TOP
from benchmarks.records import own_text, read_records

# One thread and room for everything give one segment, which is the quickest to search.
_WRITER_BYTES = 2 * 10**9


class PlainSearch:
    def __init__(self, corpus_file: Path, family: str) -> None:
        self._index = tantivy.Index.open(str(plain_index(corpus_file, family)))
        self._index.config_reader(reload_policy="manual")
        self._searcher = self._index.searcher()

    def prepare(self, keywords: Sequence[str]) -> Callable[[], int]:
        """A call that fetches the best records and returns the count. Parsing is not in it."""
        query = self._index.parse_query(" AND ".join(keywords), ["text"])

        def search() -> int:
            found = self._searcher.search(query, TOP, count=True)
            for _, address in found.hits:
                self._searcher.doc(address)
            return int(found.count)  # type: ignore[attr-defined]

        return search


def plain_index(corpus_file: Path, family: str) -> Path:
    """The folder of Tantivy's index, which is kept beside the corpus."""
    folder = corpus_file.with_suffix(".tantivy")
    if not folder.exists():
        with making(folder) as partial:
            _build(corpus_file, family, partial)
    return folder


def _build(corpus_file: Path, family: str, folder: Path) -> None:
    folder.mkdir()
    schema = tantivy.SchemaBuilder().add_text_field("text", stored=True, index_option="freq")
    writer = tantivy.Index(schema.build(), str(folder)).writer(_WRITER_BYTES, num_threads=1)
    for record in read_records(corpus_file, family):
        writer.add_document(tantivy.Document(text=" ".join(map(own_text, record.iter()))))
    writer.commit()
    writer.wait_merging_threads()
