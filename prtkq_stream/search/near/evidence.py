"""A subject's neighbours, keyword by keyword."""

from typing import NamedTuple

from prtkq_stream.keywords import Keyword
from prtkq_stream.query import Near
from prtkq_stream.result import Evidence
from prtkq_stream.search.describe.evidence import MATCHES_SHOWN, match_at
from prtkq_stream.search.describe.places import Place
from prtkq_stream.search.near.probe import Probe
from prtkq_stream.segment.parts import Part

# A match has its element's path and attributes, and an answer's size is known only once it is made.
_MOST_SHOWN = 20


class Condition(NamedTuple):
    keyword: Keyword
    needed: int
    """0 for a keyword of `without`."""
    probe: Probe
    """For this keyword alone: that it has the neighbours needed, or any."""
    deadline: float

    def look_around(self, subject: Place) -> tuple[Evidence, int]:
        """The neighbours that may exist with a subject, and the number that cannot."""
        part, tree, node = subject
        shown = min(max(MATCHES_SHOWN, self.needed), _MOST_SHOWN)
        count, rivals, likeliest = self.probe.neighbours(tree, node, shown)
        matches = [
            match_at(Place(part, tree, node), round(chance, 12), self.keyword, self.deadline)
            for chance, tree, node in likeliest
        ]
        return Evidence(self.keyword.text, count, matches), rivals


class Witness:
    """Gives evidence about the candidates of one part."""

    def __init__(self, part: Part, near: Near, deadline: float) -> None:
        self.subject, self._deadline = near.subject, deadline
        self.probe = Probe(part, near, deadline)
        self.conditions = []
        for keyword, needed in (*near.wanted, *((keyword, 0) for keyword in near.unwanted)):
            alone = near._replace(wanted=((keyword, needed or 1),), unwanted=())
            self.conditions.append(
                Condition(keyword, needed, Probe(part, alone, deadline), deadline)
            )

    def itself(self, subject: Place) -> Evidence:
        chance = self.probe.own_chance(subject.tree, subject.node)
        matches = (
            []
            if chance is None
            else [match_at(subject, round(chance, 12), self.subject, self._deadline)]
        )
        return Evidence(self.subject.text, len(matches), matches)

    def evidence(self, subject: Place) -> list[Evidence]:
        """The subject itself, then each wanted keyword, then each of `without`."""
        return [self.itself(subject), *(c.look_around(subject)[0] for c in self.conditions)]
