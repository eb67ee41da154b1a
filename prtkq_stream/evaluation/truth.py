"""Reads ground truth, and pairs its images with the detector's."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.evaluation.matching import MatchRule
from prtkq_stream.sources.detections.images import read_images
from prtkq_stream.sources.detections.model import Detections, Image
from prtkq_stream.sources.options import InputOptions

_SUFFIX = re.compile(r"(\.[A-Za-z]\w{1,7})+$")
_FOLDERS = re.compile(r".*[/\\]")
_LEADING_ZEROS = re.compile(r"^0+(?=\d+$)")


@dataclass(frozen=True, slots=True)
class Truth:
    paths: Sequence[str]
    options: InputOptions = field(default_factory=InputOptions)
    covers_all: bool = False
    """An image that the truth does not name holds nothing, rather than being unlabelled."""
    rule: MatchRule = field(default_factory=MatchRule)

    def objects_in(self, ids: Collection[str]) -> tuple[dict[str, Detections], int]:
        """The true objects of those images that are labelled, and how many others it labels."""
        images = read_all(self.paths, self.options, truth=True)
        for image in images.values():
            scores = image.detections.scores
            if scores is not None and (scores < 1).any():
                raise DocumentError(
                    f"{image.origin}: it has scores, so it is a detector's output and no truth"
                )
        pairs = _pair(ids, images)
        if not pairs:
            raise DocumentError(
                f"no image is in both the detections, which have {examples(ids)}, and the truth, "
                f"which has {examples(images)}; if a field names the image, give "
                "--truth-field image=NAME, or for one map --truth-id ID"
            )
        objects = {id: images[true_id].detections for id, true_id in pairs.items()}
        if self.covers_all:
            nothing = next(iter(objects.values())).take(np.arange(0))
            objects = {id: objects.get(id, nothing) for id in ids}
        return dict(sorted(objects.items())), len(images) - len(pairs)


def read_all(paths: Sequence[str], options: InputOptions, truth: bool = False) -> dict[str, Image]:
    """One bad file fails all, since figures from the rest would mislead."""
    images: dict[str, Image] = {}
    for image in read_images(paths, options, truth=truth):
        if isinstance(image, DocumentError):
            raise _about_the_truth(image) if truth else image
        if (first := images.setdefault(image.id, image)) is not image:
            raise DocumentError(f"{image.origin}: the image {image.id!r} is also in {first.origin}")
    if not images:
        raise DocumentError(f"{', '.join(paths)}: found no {'truth' if truth else 'detections'}")
    return images


def examples(names: Iterable[str], shown: int = 3) -> str:
    first = [repr(name[:80]) for name in islice(names, shown + 1)]
    return ", ".join(first[:shown]) + " and more" * (len(first) > shown) or "none"


def _about_the_truth(error: DocumentError) -> DocumentError:
    """The readers' advice names the flags for detections."""
    flags = r"--(format|classes|first-class|field|columns|angle-unit|encoding)\b"
    return DocumentError(re.sub(flags, r"--truth-\1", str(error)))


def _pair(ids: Collection[str], images: Mapping[str, Image]) -> dict[str, str]:
    """For each labelled id, the truth's id. One way of spelling them must serve for all."""
    is_named_by_file = all(image.origin.endswith(id) for id, image in images.items())
    if len(ids) == len(images) == 1 and is_named_by_file:  # two files of one map
        return dict(zip(ids, images, strict=True))
    if equal := {id: id for id in ids if id in images}:
        return equal
    aliases = {image.alias: id for id, image in images.items() if image.alias is not None}
    ways = [{id: aliases[id] for id in ids if id in aliases}]
    for shorten in (_without_suffix, _bare):
        ours, theirs = _by_short_name(ids, shorten), _by_short_name(images, shorten)
        ways.append({id: theirs[name] for name, id in ours.items() if name in theirs})
    return max(ways, key=len)


def _by_short_name(ids: Collection[str], shorten: Callable[[str], str]) -> dict[str, str]:
    counts = Counter(map(shorten, ids))
    return {name: id for id in ids if counts[name := shorten(id)] == 1}


def _without_suffix(id: str) -> str:
    return _SUFFIX.sub("", id)


def _bare(id: str) -> str:
    return _LEADING_ZEROS.sub("", _FOLDERS.sub("", _without_suffix(id)))
