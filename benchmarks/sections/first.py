"""First queries: on one document of 500 MB, and on a million small ones."""

from itertools import islice
from pathlib import Path

from lxml import etree

from benchmarks.corpora import Bench, Corpus
from benchmarks.findings import Findings
from benchmarks.first_queries import compare
from benchmarks.processes import index_command, run_seconds
from benchmarks.records import read_records
from benchmarks.yardsticks.plain_search import plain_index
from prtkq_stream import Index
from prtkq_stream.sources.document import Document

_ONE = Corpus("dblp", 500)
_MANY = Corpus("dblp", 710)
"""A million records and a few more."""
_DOCUMENTS_PER_COMMIT = 100_000


def run(bench: Bench) -> Findings:
    findings = Findings()
    with bench.temporary() as folder:
        file = bench.file(_ONE)
        run_seconds(index_command(file, folder / "one"))
        compare(_ONE.name, file, folder / "one", plain_index(file, "dblp"), findings)
        file = bench.file(_MANY)
        name = f"{index_records(file, folder / 'many'):,} documents"
        compare(name, file, folder / "many", plain_index(file, "dblp"), findings)
    return findings


def index_records(corpus_file: Path, folder: Path) -> int:
    """Make each record a document, and return how many there are."""
    records = read_records(corpus_file, "dblp")
    texts = enumerate(etree.tostring(r, encoding="utf-8", with_tail=False) for r in records)
    with Index.open(folder, writable=True) as index:
        while chunk := list(islice(texts, _DOCUMENTS_PER_COMMIT)):
            batch = index.batch()
            for number, text in chunk:
                batch.add(Document(f"d{number}", "record", text))
            index.commit(batch)
            index.merge_fully()
        return len(index)
