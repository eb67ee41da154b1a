"""Prints results and explanations, for people or as JSON."""

import functools
import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import click

from prtkq_stream.cli.options import Command, json_option, stack
from prtkq_stream.cli.terminal import printable
from prtkq_stream.export.places import page_of
from prtkq_stream.query import Near, Query
from prtkq_stream.result import Answer, Explanation, Match, Result

_MAX_FOLDED_ROWS = 500


@dataclass(frozen=True)
class Output:
    as_json: bool = False
    geojson: bool = False


def output_options(command: Command) -> Command:
    """Add --json and --geojson. The command receives `output`."""

    @stack(
        json_option,
        click.option("--geojson", is_flag=True, help="Print the answers' areas as GeoJSON."),
    )
    @functools.wraps(command)
    def with_output(as_json: bool, geojson: bool, **arguments: Any) -> None:
        if as_json and geojson:
            raise click.UsageError("choose one of --json and --geojson")
        command(output=Output(as_json, geojson), **arguments)

    return with_output


def show_json(value: object) -> None:
    # ASCII only, so that document text can do nothing to a terminal.
    print(json.dumps(value))


def show_result(result: Result, output: Output) -> None:
    for warning in result.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    if output.as_json:
        show_json(result.to_dict())
    elif output.geojson:
        from prtkq_stream.export.geojson import answers_to_geojson

        show_json(answers_to_geojson(result))
        if len(result.answers) < result.total or not result.total:
            print(f"warning: {printable(_count(result))}", file=sys.stderr)
    else:
        if result.answers:
            _show_answers(result.answers)
        print(printable(_count(result)))
        stats = result.stats
        estimated = f" ({stats.estimated:,} decided by estimate)" if stats.estimated else ""
        print(
            f"Elements: {stats.pruned:,} pruned, {stats.output:,} output, "
            f"{stats.computed:,} computed{estimated}, in {stats.seconds * 1000:.1f} ms"
        )


def show_explanation(explanation: Explanation, query: Query, as_json: bool) -> None:
    if as_json:
        show_json(explanation.to_dict())
        return
    facts = explanation
    print(printable(f"{facts.document}  {facts.dewey}  {facts.path}"))
    print(printable(f"{'An' if facts.is_answer else 'Not an'} answer: {facts.reason}."), end="\n\n")
    figures = [
        ("exists", _figure(facts.exists)),
        *(_near_figures(facts, query.near) if query.near else _tree_figures(facts)),
        ("probability", _figure(facts.probability)),
        ("bounds", f"{_figure(facts.lower)} to {_figure(facts.upper)}, so {facts.outcome}"),
    ]
    show_table(None, figures)
    matches = [
        (chance.keyword, _figure(match.probability), match.dewey, match.snippet)
        for chance in facts.keywords
        for match in chance.matches
    ]
    if matches:
        print()
        show_table(("likeliest matches", "probability", "dewey", "text"), matches)


def _tree_figures(facts: Explanation) -> list[tuple[str, str]]:
    return [
        *((f"holds {chance.keyword}", _figure(chance.probability)) for chance in facts.keywords),
        ("holds them all", _figure(facts.full)),
        ("taken from inside", _figure(facts.taken)),
    ]


def _near_figures(facts: Explanation, near: Near) -> list[tuple[str, str]]:
    counts = [f"{count} × " * (count > 1) for _, count in near.wanted] + [""] * len(near.unwanted)
    return [
        (f"with {count}{chance.keyword} near", _figure(chance.probability))
        for count, chance in zip(counts, facts.keywords[1:], strict=False)
    ]


def show_table(headings: Sequence[str] | None, rows: Iterable[Sequence[str]]) -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    if sys.stdout.isatty() and len(cells) <= _MAX_FOLDED_ROWS:
        _show_folded(headings, cells)
    else:
        _show_lines([list(headings), *cells] if headings else cells)


def _show_folded(headings: Sequence[str] | None, rows: list[list[str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=headings is not None)
    for heading in headings or [""] * len(rows[0]):
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console().print(table)


def _show_lines(rows: list[list[str]]) -> None:
    """A line for each row, as a pipe needs; also many times as fast as folding."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padded = (c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True))
        print("  ".join(padded).rstrip())


def _show_answers(answers: Sequence[Answer]) -> None:
    # An area's box tells a reader more than its path through the regions, but not which page.
    has_boxes = all("bbox" in a.attributes and page_of(a) is None for a in answers)

    def where(element: Answer | Match) -> str:
        return element.attributes.get("bbox", element.path) if has_boxes else element.path

    rows = []
    for a in answers:
        rows.append((_chance(a), a.document, a.dewey, where(a), a.snippet))
        for evidence in a.evidence or ():
            label = f"  {evidence.count:,} × {evidence.keyword}"
            if not evidence.matches:
                rows.append(("", label, "", "", ""))
            for m in evidence.matches:
                rows.append((f"  {_figure(m.probability)}", label, m.dewey, where(m), m.snippet))
                label = ""
    show_table(("probability", "document", "dewey", "bbox" if has_boxes else "path", "text"), rows)


def _chance(answer: Answer) -> str:
    if answer.probability is not None:
        return "~" * answer.estimated + _figure(answer.probability)
    lower, upper = _figure(answer.lower), _figure(answer.upper)
    return lower if lower == upper else f"{lower} to {upper}"


def _figure(probability: float) -> str:
    return f"{probability:.6g}"


def _count(result: Result) -> str:
    if not result.total:
        return f"No answers: {result.why_empty.message}." if result.why_empty else "No answers."
    if len(result.answers) < result.total:
        return f"The first {len(result.answers):,} of {result.total:,} answers (see --limit)."
    return f"{result.total:,} answer{'s' * (result.total > 1)}."
