"""JSON whose records lie at a path, below objects that may name their image."""

from collections.abc import Iterator, Sequence
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.fields import IMAGE_NAMES
from prtkq_stream.sources.detections.readers.json_lists import (
    Holder,
    image_of,
    list_image_of,
    top_values,
)
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.json_text import Members
from prtkq_stream.sources.detections.records.numbers import shown

ANY_KEY = "*"
"""In a path: every member. Its key names the image, unless `--field` gives `key` a role."""


def nested_records(reading: Reading, path: Sequence[str], layout: Layout) -> Iterator[Any]:
    """The members of the lists at `path`. They inherit their image, and fields given a role."""
    walk = _Walk(reading, path, layout)
    for value in top_values(reading, plain(path[0]) if path else None):
        yield from walk.streamed(value) if isinstance(value, Members) else walk.below(value, 0, {})
    walk.finish()


class _Walk:
    def __init__(self, reading: Reading, path: Sequence[str], layout: Layout) -> None:
        self._reading, self._path = reading, path
        self._said = reading.options.fields or {}
        paths = (*layout.fields.values(), *self._said.values())
        roots = {plain(part.partition(".")[0]) for one in paths for part in one.split("+")}
        self._inherited_names = roots - set(map(plain, path))
        self._holders, self._is_named = 0, False

    def streamed(self, members: Members) -> Iterator[Any]:
        inherited = self._heritage(members.holder)
        first: list[Any] = []
        self._holders += 1
        for member in members.values:
            first = first or [member]
            yield from self.below(member, 1, inherited)
        self._refuse_siblings(members.holder, 0, first)
        if (late := image_of(self._heritage(members.holder))) and not image_of(inherited):
            self._reading.image_names = {None: late}

    def below(self, value: Any, depth: int, inherited: Holder) -> Iterator[Any]:
        if depth == len(self._path):
            record = inherited | value if inherited and isinstance(value, dict) else value
            self._is_named = self._is_named or (isinstance(record, dict) and bool(image_of(record)))
            yield record
            return
        step = self._path[depth]
        if not isinstance(value, dict):
            raise DocumentError(f"{self._reading.origin}: {shown(value)} has no {step!r}")
        if step == ANY_KEY:
            is_image = "key" not in self._inherited_names and not image_of(inherited)
            for key, member in value.items():
                yield from self._into(
                    member, depth, inherited | {"image" if is_image else "key": key}
                )
            return
        member = next((one for key, one in value.items() if plain(key) == plain(step)), None)
        self._holders += depth == 0
        self._refuse_siblings(value, depth, member)
        if member is None:
            self._reading.doubt(f"what has no {step!r} is passed over; see --field records=PATH")
        else:
            yield from self._into(member, depth, inherited | self._heritage(value))

    def finish(self) -> None:
        is_settled = (
            self._reading.options.id
            or "image" in self._said
            or self._reading.images.keys() - {None}
        )
        if self._holders > 1 and not self._is_named and not is_settled:
            self._reading.doubt(
                f"it has several lists of {self._path[0]!r}, which are taken as one image; "
                "give --field image=NAME, with - for none"
            )

    def _into(self, member: Any, depth: int, inherited: Holder) -> Iterator[Any]:
        if member == [] and "image" not in self._said:
            list_image_of(self._reading, inherited)
        for one in member if isinstance(member, list) else [member]:
            yield from self.below(one, depth + 1, inherited)

    def _heritage(self, holder: Holder) -> Holder:
        return {
            key: value
            for key, value in holder.items()
            if plain(key) in self._inherited_names
            or (plain(key) in IMAGE_NAMES and isinstance(value, str | int))
        }

    def _refuse_siblings(self, holder: Holder, depth: int, member: Any) -> None:
        """A guessed path must not pass over other members that are built the same way."""
        if "records" in self._said or not (keys := _keys_in(member)):
            return
        step = self._path[depth]
        for key, other in holder.items():
            if plain(key) != plain(step) and _keys_in(other) == keys:
                every = ".".join([*self._path[:depth], ANY_KEY, *self._path[depth + 1 :]])
                raise DocumentError(
                    f"{self._reading.origin}: {shown(step)} and {shown(key)} both hold records; if "
                    f"such keys name images, give --field 'records={every}', and with "
                    "--field class=key if they name classes; or choose one as --field records=PATH"
                )


def _keys_in(member: Any) -> set[str]:
    first = member[0] if isinstance(member, list) and member else member
    return set(first) if isinstance(first, dict) else set()
