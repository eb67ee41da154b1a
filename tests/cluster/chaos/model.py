"""What the daemons may say, worked out from what was sent. No I/O, and none of the library.

A document has each word with a chance of its own, so a query for two words has one answer, whose
probability is their product. Chances are random, so that answer also tells which version it is.
"""

import math
import time
from dataclasses import dataclass, field

WORDS = ("ship", "tank", "crane")
# Chances have five digits, so no product of two is on the edge.
THRESHOLD = 0.10000000005
_NEVER = math.inf


@dataclass
class Change:
    name: str
    status: str
    """What its receipt must say."""
    chances: dict = field(default_factory=dict)
    sent_at: float = field(default_factory=time.monotonic)
    acknowledged_at: float = _NEVER
    place: tuple | None = None

    @classmethod
    def random(cls, name, rng):
        if rng.random() < 0.15:
            return cls(name, "deleted")
        return cls(name, "indexed", {word: round(rng.uniform(0.2, 1), 5) for word in WORDS})

    @property
    def xml(self):
        things = "".join(f'<thing prob="{p}">{word}</thing>' for word, p in self.chances.items())
        whole = f"<scene>{things}</scene>".encode()
        return {"indexed": whole, "deleted": None, "rejected": whole[:-3]}[self.status]

    def acknowledge(self, place):
        self.place, self.acknowledged_at = place, time.monotonic()

    def is_within(self, offsets):
        return self.place is not None and self.place[1] <= offsets.get(self.place[0], -1)

    def answer(self, words):
        """0 for none."""
        chance = math.prod(self.chances.get(word, 0) for word in words)
        return chance if chance >= THRESHOLD else 0

    def gives(self, words, probability):
        return math.isclose(self.answer(words), probability, abs_tol=1e-9)


@dataclass
class Watch:
    words: list
    sent_at: float = field(default_factory=time.monotonic)
    acknowledged_at: float = _NEVER
    removed_at: float = _NEVER


class Model:
    """One change to a name is under way at a time, so its history is in the topic's order."""

    def __init__(self, names):
        self.histories = {name: [Change(name, "deleted", place=(0, -1))] for name in names}
        self.changes = []
        self.watches = {}
        self.faults = []

    def record(self, change):
        """Call it before the change is sent, and never for one that is to be aborted."""
        self.changes.append(change)
        if change.status != "rejected":
            self.histories[change.name].append(change)
        return change

    def check_answers(self, words, answers, confirmed):
        """`confirmed` has the offsets for which the asker had receipts when it asked."""
        found = dict(answers)
        if len(found) < len(answers) or found.keys() - self.histories.keys():
            self.faults.append(f"{words} gave a document twice, or a stranger: {answers}")
        for name in self.histories:
            allowed = list(self._versions_since(name, confirmed))
            if not any(change.gives(words, found.get(name, 0)) for change in allowed):
                self.faults.append(f"{words} gave {found.get(name)} for {name}, not {allowed}")

    def check_index(self, words, answers, partitions):
        """Of an index that has caught up with these partitions, once all is acknowledged."""
        latest = (history[-1] for history in self.histories.values())
        wanted = {c.name: c for c in latest if c.answer(words) and c.place[0] in partitions}
        found = dict(answers)
        if sorted(name for name, _ in answers) != sorted(wanted) or not all(
            change.gives(words, found[name]) for name, change in wanted.items()
        ):
            self.faults.append(f"an index gives {answers} for {words}, not {wanted}")

    def check_alert(self, watch_name, document, answers):
        watch = self.watches[watch_name]
        causes = (c for c in self.histories.get(document, ()) if c.acknowledged_at > watch.sent_at)
        if len(answers) != 1 or not any(c.gives(watch.words, answers[0]) for c in causes):
            self.faults.append(f"{watch_name} raised a false alert for {document}: {answers}")

    def missing(self, receipts, alerts, dead_letters):
        """What is still owed. `receipts` has the status, and the time first seen, by place."""
        for change in self.changes:
            status, seen_at = receipts.get(change.place, (None, _NEVER))
            if status != change.status:
                yield f"the receipt of {change}"
            if change.status == "rejected" and change.place not in dead_letters:
                yield f"the dead letter of {change}"
            for name, watch in self.watches.items():
                in_force = watch.acknowledged_at < change.sent_at and seen_at < watch.removed_at
                if in_force and change.answer(watch.words) and (name, change.place) not in alerts:
                    yield f"the alert of {name} for {change}"

    def _versions_since(self, name, confirmed):
        for change in reversed(self.histories[name]):
            yield change
            if change.is_within(confirmed):
                return
