"""The rule that chose queries.json, before anything was timed. It only counts words.

A word's frequency is the share of the source's elements that have it as their own; only words
of three or more letters a to z take part. Each band of frequency gives two queries:

- scattered: words evenly spaced through the band, in order of frequency;
- together: the band's most frequent word, then each time the word of the band that most records
  hold along with those chosen so far. This is the hard case for the PI algorithm.

Keywords *rarely meet* when under 5% of the records that hold one of them hold two or more.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import asdict
from pathlib import Path

import click
from lxml import etree

from benchmarks.queries import QUERIES_FILE, BenchQuery
from benchmarks.records import own_words, records
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.reader import read_xml

# Lowest frequency, highest, keywords in the scattered query, and in the other.
_BANDS = {
    "rare": (0.0001, 0.001, 2, 3),
    "medium": (0.001, 0.01, 4, 2),
    "frequent": (0.01, 1.0, 3, 5),
}

Holders = dict[str, set[int]]
"""For each word, the records that hold it."""


def choose(root: etree._Element, family: str) -> Iterator[BenchQuery]:
    elements = list(root.iter("*"))
    counts = Counter(word for element in elements for word in own_words(element))
    words = [word for word in counts if re.fullmatch("[a-z]{3,}", word)]
    ranked = sorted(words, key=lambda word: (-counts[word], word))
    holders = _holders(root, family)
    for name, (lowest, highest, scattered, together) in _BANDS.items():
        band = [word for word in ranked if lowest <= counts[word] / len(elements) < highest]
        if len(band) < max(scattered, together):
            raise click.ClickException(f"the {family} source has too few {name} words")
        choices = {
            "scattered": _scattered(band, scattered),
            "together": _together(band, together, holders),
        }
        for kind, keywords in choices.items():
            yield BenchQuery(f"{name}-{kind}", keywords, _meeting_share(keywords, holders))


def _holders(root: etree._Element, family: str) -> Holders:
    holders: Holders = defaultdict(set)
    events = etree.iterwalk(root, events=("start", "end"))
    for number, record in enumerate(records(events, family)):
        for element in record.iter("*"):
            for word in own_words(element):
                holders[word].add(number)
    return holders


def _scattered(band: list[str], count: int) -> list[str]:
    return [band[len(band) * (2 * step + 1) // (2 * count)] for step in range(count)]


def _together(band: list[str], count: int, holders: Holders) -> list[str]:
    chosen = band[:1]
    while len(chosen) < count:
        shared = set.intersection(*(holders[word] for word in chosen))
        overlaps = {word: len(shared & holders[word]) for word in band if word not in chosen}
        chosen.append(max(overlaps, key=overlaps.__getitem__))
    return chosen


def _meeting_share(keywords: list[str], holders: Holders) -> float:
    held = Counter(record for word in keywords for record in holders[word])
    return round(sum(count > 1 for count in held.values()) / len(held), 4)


def _parse(path: Path) -> etree._Element:
    roots: list[etree._Element] = []

    def keep(root: etree._Element, ended: bool) -> None:
        if ended:
            roots.append(deepcopy(root))  # the reader empties its own

    read_xml(Document("", str(path), path.read_bytes(), folder=path.parent), keep)
    return roots[0]


@click.command(epilog=f"Prints what {QUERIES_FILE.name} would hold for these sources.")
@click.argument("xmark", type=click.Path(exists=True, path_type=Path))
@click.argument("mondial", type=click.Path(exists=True, path_type=Path))
@click.argument("dblp", type=click.Path(exists=True, path_type=Path))
def main(**sources: Path) -> None:
    """Choose six queries for each source.

    \b
    Example:
      python -m benchmarks.choose_queries auction.xml mondial.xml dblp.xml > queries.json
    """
    chosen = {
        family: [asdict(query) for query in choose(_parse(path), family)]
        for family, path in sources.items()
    }
    click.echo(json.dumps(chosen, indent=1))


if __name__ == "__main__":
    main()
