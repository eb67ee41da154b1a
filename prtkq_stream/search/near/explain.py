"""Says why one element is, or is not, an answer to a near query."""

from dataclasses import replace
from typing import NamedTuple

from prtkq_stream.errors import QueryError
from prtkq_stream.limits import TOLERANCE
from prtkq_stream.query import Query
from prtkq_stream.result import Evidence, Explanation, KeywordChance
from prtkq_stream.search.deadline import Deadline
from prtkq_stream.search.describe.answers import Describer, segment_of
from prtkq_stream.search.describe.places import Place, find_element
from prtkq_stream.search.near.engine import Parts, check_prefixes, deadline_after, near_of
from prtkq_stream.search.near.evidence import Condition, Witness
from prtkq_stream.search.near.scan import Scan
from prtkq_stream.segment.parts import Pack
from prtkq_stream.segment.shapes import Shapes


class _Finding(NamedTuple):
    needed: int
    evidence: Evidence
    rivals: int
    chance: float
    """That there are the neighbours needed, or for `without` any, given the subject."""

    @property
    def met(self) -> float:
        return self.chance if self.needed else 1 - self.chance


def explain(
    parts: Parts, query: Query, document: str, element: str, timeout: float | None
) -> Explanation:
    if not isinstance(document, str) or not isinstance(element, str):
        raise QueryError("the document and the element to explain must be strings")
    deadline, allowed = deadline_after(timeout), Deadline(timeout)
    check_prefixes(parts, near_of(query), timeout)
    place = find_element(parts, document, element, allowed)
    witness = Witness(place.part, near_of(query), deadline)
    itself = witness.itself(place)
    own = itself.matches[0].probability if itself.matches else 0.0
    facts = Explanation(
        document,
        *Describer().address(*place),
        place.tag,
        query.threshold,
        exists=round(_exists(place), 12),
        keywords=[KeywordChance(itself.keyword, own, itself.matches)],
        full=0.0,
        taken=0.0,
        probability=0.0,
        lower=0.0,
        upper=0.0,
        outcome="pruned",
        is_answer=False,
        reason=_why_no_candidate(place, query, witness),
    )
    if facts.reason:
        return facts
    facts = _weighed(facts, place, query, witness)
    if query.bbox and not _shapes(place).touching(query.bbox, place.node, place.node + 1):
        reason = "it lies outside the box"
        return replace(facts, upper=own, is_answer=False, reason=reason)
    scan = Scan(replace(query, algorithm="pi", bounds_only=False), 1, deadline)
    outcome, lower, upper = scan.judge(*place)
    return replace(facts, outcome=outcome, lower=lower, upper=upper)


def _why_no_candidate(place: Place, query: Query, witness: Witness) -> str:
    if not place.is_ordinary:
        return f"<{place.tag}> only groups elements"
    if _shapes(place).box(place.node) is None:
        return "it has no shape (m:polygon or m:bbox), so it is near nothing"
    if witness.probe.own_chance(place.tree, place.node) is None:
        return f"it is no {witness.subject.text!r}, and only those are answers to this query"
    tree = place.tree if isinstance(place.part, Pack) else 0
    if not witness.probe.scaling.units[tree]:
        return f"its document has {witness.probe.scaling.doubts[tree].has}, so no scale for metres"
    return ""


def _weighed(facts: Explanation, place: Place, query: Query, witness: Witness) -> Explanation:
    own, bar = facts.keywords[0].probability, query.threshold - TOLERANCE
    findings = [_find(condition, place) for condition in witness.conditions]
    probability = round(own * witness.probe.chance(place.tree, place.node), 12)
    facts = replace(
        facts,
        keywords=facts.keywords
        + [
            KeywordChance(f.evidence.keyword, round(own * f.chance, 12), f.evidence.matches)
            for f in findings
        ],
        full=probability,
        probability=probability,
        is_answer=probability >= bar,
    )
    return replace(facts, reason=_reason(facts, findings, str(query.within)))


def _exists(place: Place) -> float:
    if place.spine_row is not None:
        return place._replace(tree=place.spine_row).tree_exists()
    return place.tree_exists() * segment_of(place.part, place.tree).table().exists(place.node)


def _shapes(place: Place) -> Shapes:
    shapes: Shapes = segment_of(place.part, place.tree).extra("shapes")
    return shapes


def _find(condition: Condition, subject: Place) -> _Finding:
    chance = condition.probe.chance(subject.tree, subject.node)
    return _Finding(condition.needed, *condition.look_around(subject), chance)


def _reason(facts: Explanation, findings: list[_Finding], within: str) -> str:
    own, bar = facts.keywords[0].probability, facts.threshold - TOLERANCE
    threshold = f"the threshold of {facts.threshold:g}"
    exists = f"it exists with probability {own:.6g}"
    if own < facts.exists - TOLERANCE:
        exists = f"it reads {facts.keywords[0].keyword!r} with probability {own:.6g}"
    if own < bar:
        return f"{exists}, which is below {threshold}"
    for finding in findings:
        if finding.evidence.count < finding.needed:
            return _shortage(finding, within)
    clauses = [exists, *(_clause(finding, within) for finding in findings)]
    verdict = "reaches" if facts.is_answer else "is below"
    if not findings:
        return f"{exists}, which {verdict} {threshold}"
    clauses.append(f"together that is {facts.probability:.6g}, which {verdict} {threshold}")
    return "; ".join(clauses)


def _shortage(finding: _Finding, within: str) -> str:
    count, keyword = finding.evidence.count, finding.evidence.keyword
    reason = f"it has no {keyword!r} within {within}"
    if count:
        reason = f"it has only {count} of the {finding.needed} {keyword!r} wanted within {within}"
    if finding.rivals:
        reason += f", apart from {finding.rivals:,} that cannot exist if it does"
    return reason


def _clause(finding: _Finding, within: str) -> str:
    count, keyword = finding.evidence.count, finding.evidence.keyword
    if not count:
        return f"no {keyword!r} is within {within}"
    if count == 1:
        fate = "exists" if finding.needed else "is absent"
        return f"one {keyword!r} within {within} {fate} with probability {finding.met:.6g}"
    fate = {0: "none exists", 1: "at least one exists"}.get(
        finding.needed, f"at least {finding.needed} exist"
    )
    return f"of {count:,} {keyword!r} within {within}, {fate} with probability {finding.met:.6g}"
