"""What a section reports, and its form in Markdown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Row = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Target:
    what: str
    measured: float
    target: str
    met: bool


def at_most(what: str, measured: float, limit: float) -> Target:
    return Target(what, measured, f"≤ {limit:g}", measured <= limit)


def at_least(what: str, measured: float, limit: float) -> Target:
    return Target(what, measured, f"≥ {limit:g}", measured >= limit)


@dataclass(slots=True)
class Findings:
    tables: dict[str, list[Row]] = field(default_factory=dict)
    targets: list[Target] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Wrong answers. Unlike a missed target, one fails the run."""
    samples: list[Row] = field(default_factory=list)
    """The figures behind the tables, for the JSON file and the plots."""


def markdown_table(title: str, rows: Sequence[Mapping[str, Any]]) -> str:
    columns = list(rows[0])
    rules = ["---" if isinstance(value, str) else "--:" for value in rows[0].values()]
    lines = [columns, rules, *([_cell(row[column]) for column in columns] for row in rows)]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def targets_table(targets: Sequence[Target]) -> str:
    rows = [
        {
            "what": target.what,
            "measured": target.measured,
            "target": target.target,
            "verdict": "met" if target.met else "**missed**",
        }
        for target in targets
    ]
    return markdown_table("Targets", rows)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return "–"
    return f"{value:,.0f}" if isinstance(value, int) or value >= 100 else f"{value:.3g}"
