"""The generated corpora, and the folder in which a run keeps them and their indexes."""

import hashlib
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from benchmarks.queries import BenchQuery
from prtkq_stream import Index
from prtkq_stream.generate import generate
from prtkq_stream.index import CACHE_BYTES

MB = 10**6


@dataclass(frozen=True, slots=True)
class Corpus:
    family: str
    megabytes: int | None = None
    """None for the source at its own size."""

    @property
    def name(self) -> str:
        return f"{self.family}-{self.megabytes}" if self.megabytes else self.family


XMARK_80 = Corpus("xmark", 80)
DBLP_136 = Corpus("dblp", 136)
LARGE = (XMARK_80, DBLP_136)
QUERIED = (Corpus("mondial"), *(Corpus("xmark", size) for size in (10, 20, 40)), *LARGE)


@dataclass
class Bench:
    sources: Mapping[str, Path]
    queries: Mapping[str, list[BenchQuery]]
    kept: Path
    """Holds what later runs reuse: corpora and Tantivy's indexes."""
    scratch: Path
    """Holds our own indexes, which every run builds anew with the code as it then is."""
    scale: float
    used: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Where each corpus of this run came from."""

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.scale))

    def file(self, corpus: Corpus) -> Path:
        source = self.sources[corpus.family]
        size = self.scaled(corpus.megabytes * MB) if corpus.megabytes else None
        with source.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:8]
        path = self.kept / f"{corpus.family}-{digest}-{size or 'whole'}.xml"
        if not path.exists():
            with making(path) as partial, partial.open("wb") as out:
                generate(source, out, size=size, growing_vocabulary=True)
        self.used[corpus.name] = {
            "corpus": corpus.name,
            "MB": path.stat().st_size / MB,
            "source": source.name,
            "source MB": source.stat().st_size / MB,
            "records": "repeated or cut to size; vocabulary grows" if size else "as in the source",
        }
        return path

    def open_index(self, corpus: Corpus, cache_bytes: int = CACHE_BYTES) -> Index:
        folder = self.scratch / f"{corpus.name}.idx"
        if not folder.exists():
            with Index.open(folder, writable=True) as index:
                index.add(self.file(corpus), id=corpus.name)
        return Index.open(folder, cache_bytes=cache_bytes)

    @contextmanager
    def temporary(self) -> Iterator[Path]:
        with TemporaryDirectory(dir=self.scratch) as folder:
            yield Path(folder)


@contextmanager
def making(path: Path) -> Iterator[Path]:
    """Yield a name to build under, so that an interrupted run leaves nothing to be reused."""
    click.echo(f"  making {path.name}", err=True)
    with TemporaryDirectory(dir=path.parent) as folder:
        partial = Path(folder, path.name)
        yield partial
        shutil.move(partial, path)


def bytes_on_disk(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
