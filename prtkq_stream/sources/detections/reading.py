"""What one file holds, gathered batch by batch."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from prtkq_stream.sources.detections.model import BadValueError, Codes, Detections, Label
from prtkq_stream.sources.detections.shelf import Batch, Shelf, Ticket
from prtkq_stream.sources.files import STDIN, InputFile
from prtkq_stream.sources.options import InputOptions


class Reading:
    def __init__(self, file: InputFile, options: InputOptions, shelf: Shelf) -> None:
        self.file, self.options, self._shelf = file, options, shelf
        self.batches: list[Ticket] = []
        self.images: dict[str | None, int] = {}
        """Codes by name, in the order of the documents. None is an image that has no name."""
        self.counts = np.zeros(1, np.int64)
        """Of detections, by their image's code."""
        self.labels: set[Label] = set()
        self.scored: bool | None = None
        """Whether its detections have scores; None while there are no detections."""
        self.any_possible = False
        self.farthest = 0.0
        """The largest coordinate, whatever its sign."""
        self.doubts: dict[str, None] = {}
        self.first_values: dict[str, object] = {}
        self.angles: list[float] = []
        """The least and greatest of each batch."""

        # What a format may say of the whole file.
        self.unnamed = file.name
        """The id of an image that has no name."""
        self.image_names: Mapping[str | None, str] = {}
        """Ids for what the records call images. These come first, even without detections."""
        self.has_aliases = False
        """Other files may call its images what its records do."""
        self.class_names: Mapping[int, str] = {}
        self.crs: str | None = None
        self.crs_is_guessed = False
        self.in_fractions = False
        self.has_several_lists = False
        self.meta: Mapping[str, str] | None = None

    @property
    def origin(self) -> str:
        return self.file.origin

    @property
    def stem(self) -> str | None:
        return self.file.plain_name.stem if self.file.name not in (None, STDIN) else None

    @property
    def stays_in_fractions(self) -> bool:
        return self.in_fractions and self.options.image_size is None

    def doubt(self, *texts: str) -> None:
        self.doubts.update(dict.fromkeys(texts))

    def add(self, codes: Codes, images: Sequence[str | None], detections: Detections) -> None:
        """`codes` give each detection's image. An image need not have any."""
        codes = self.list_images(images)[codes]
        if not len(detections):
            return
        scored = detections.scores is not None
        if self.scored is not None and scored != self.scored:
            this, others = ("a", "none") if scored else ("no", "one")
            raise BadValueError(
                f"this detection has {this} score, but those before have {others}", 0
            )
        self.scored = scored
        self.any_possible |= detections.scores is None or bool(detections.scores.any())
        self.farthest = max(self.farthest, detections.bounds.max(), -detections.bounds.min())
        self.labels.update(detections.names)
        np.add.at(self.counts, codes, 1)
        self.batches.append(self._shelf.put(Batch(codes, detections)))

    def list_images(self, names: Iterable[str | None]) -> Codes:
        known = self.images
        codes = [known.setdefault(name, len(known)) for name in names]
        if len(known) > len(self.counts):
            self.counts = np.concatenate([self.counts, np.zeros(len(known), np.int64)])
        return np.array(codes, np.int32)

    def discard(self) -> None:
        self._shelf.discard(self.batches)
