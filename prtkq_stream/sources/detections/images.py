"""Files of detections to sheets of images: sort them into inputs, read each, and name all."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.geometry.scale import LARGEST_FRACTION
from prtkq_stream.sources.detections import doubts
from prtkq_stream.sources.detections.class_list import ClassList, read_class_list
from prtkq_stream.sources.detections.grouping import sheets_of
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.inputs import Input, sort_into_inputs
from prtkq_stream.sources.detections.maps import Hints, tile_named
from prtkq_stream.sources.detections.model import Image, Label, Sheet
from prtkq_stream.sources.detections.naming import Names, name_classes
from prtkq_stream.sources.detections.placing import Layer, ids_of, place
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.shelf import Shelf
from prtkq_stream.sources.detections.systems import check_units, common_crs
from prtkq_stream.sources.files import InputFile, Source, blamed
from prtkq_stream.sources.options import InputOptions

Found = Iterator[Sheet | DocumentError]

log = logging.getLogger(__name__)


def read_images(
    sources: Sequence[Source], options: InputOptions, truth: bool = False
) -> Iterator[Image | DocumentError]:
    """As `prtkq index` would see them. Ground `truth` keeps the areas that it leaves out."""
    from prtkq_stream.sources.discover import listed

    with listed(sources) as files:
        yield from (error for error in files if isinstance(error, DocumentError))
        readable = [file for file in files if isinstance(file, InputFile)]
        for sheet in read_sheets(readable, options, truth):
            yield from [sheet] if isinstance(sheet, DocumentError) else _images_on(sheet)


def _images_on(sheet: Sheet) -> Iterator[Image]:
    spans = pairwise([0, *sheet.ends.tolist()])
    for (id, origin, _, alias), span in zip(sheet.headings, spans, strict=True):
        yield Image(id, origin, sheet.crs, sheet.detections.take(np.arange(*span)), alias)


def read_sheets(files: Sequence[InputFile], options: InputOptions, truth: bool = False) -> Found:
    with ExitStack() as cleanup:
        try:
            run = _Run(options, Shelf(cleanup), truth)
        except DocumentError as error:
            yield error
            return
        yield from run.read(files)


class _Group(NamedTuple):
    """Those files of an input that have scores, or those that have none."""

    input: Input
    readings: list[Reading]

    @property
    def origin(self) -> str:
        return self.input.origin if len(self.readings) > 1 else self.readings[0].origin


class _Run:
    def __init__(self, options: InputOptions, shelf: Shelf, truth: bool) -> None:
        self._options, self._shelf, self._truth = options, shelf, truth
        self._classes: ClassList | None = None
        if options.classes is not None:
            with blamed(str(options.classes)):
                self._classes = read_class_list(Path(options.classes), options.encoding)
        self._warnings = doubts.Warnings()
        self._hints = Hints(self._warnings.add)
        self._joining: list[Layer] = []
        self._lost: list[str | None] = []
        """The stem of each file that could not be read, or None where more may be lost."""

    def read(self, files: Sequence[InputFile]) -> Found:
        inputs, errors = sort_into_inputs(files, self._options)
        self._lost += [None] * len(errors)
        yield from errors
        for group in self._groups(inputs):
            if isinstance(group, DocumentError):
                yield group
                continue
            try:
                with blamed(group.origin):
                    yield from self._sheets(group)
            except DocumentError as error:
                self._lost.append(None)
                yield error
        try:
            yield from self._joined_sheets()
        except DocumentError as error:
            yield error
        self._hints.finish()
        self._warnings.finish()

    def _groups(self, inputs: list[Input]) -> Iterator[_Group | DocumentError]:
        unscored: list[_Group] = []
        any_scores = False
        for input in inputs:
            readings, errors = self._read_input(input)
            yield from errors
            has_scores = any(reading.scored for reading in readings)
            any_scores |= has_scores
            truth = [reading for reading in readings if reading.scored is False]
            if truth:  # with no scores in sight, empty files belong to the ground truth too
                unscored.append(_Group(input, truth if has_scores else readings))
            if readings and (has_scores or not truth):
                yield _Group(input, [one for one in readings if one.scored is not False])

        # Ground truth lies beside results and has their ids; certain, it would outrank them all.
        is_meant = self._truth or (self._options.fields or {}).get("score") == "-"
        for group in unscored:
            if any_scores and not is_meant and all(one.file.in_folder for one in group.readings):
                text = "skipped what has no scores, as ground truth; name it to read it"
                log.warning("%s: %s", group.origin, text)
                continue
            if not is_meant:
                text = "there are no scores, so every object is taken as certain"
                self._warnings.add(group.origin, text)
            yield group

    def _read_input(self, input: Input) -> tuple[list[Reading], list[DocumentError]]:
        readings, errors = [], []
        for file in input.files:
            reading = Reading(file, self._options, self._shelf)
            try:
                with blamed(file.origin):
                    _read_file(reading, input)
                readings.append(reading)
            except DocumentError as error:
                reading.discard()
                errors.append(error.with_traceback(None))
                self._lost.append(reading.stem)
        if errors and input.format.per_class and any(reading.scored for reading in readings):
            errors.append(
                DocumentError(f"{input.origin}: no image was read, since each may lack a class")
            )
            return [], errors
        return readings, errors

    def _sheets(self, group: _Group) -> Iterator[Sheet]:
        layers = self._layers(group)
        options = self._options
        if not options.merge_tiles:
            for reading in group.readings:
                self._hints.see_names(ids_of(reading).values(), group.origin)
        if options.id is not None or options.merge_tiles:
            joins = [
                options.id or any(map(tile_named, ids_of(one.reading).values())) for one in layers
            ]
            self._joining += [layer for layer, does in zip(layers, joins, strict=True) if does]
            layers = [layer for layer, does in zip(layers, joins, strict=True) if not does]
            if layers and not self._joining:
                text = "--merge-tiles finds no image named like P1__1.0__500___0"
                self._warnings.add(group.origin, text)
        if layers:
            spread = group.input.origin if group.input.format.per_class else None
            for sheet in self._grouped(layers, spread):
                if "image" not in (options.fields or {}):
                    self._hints.see_maps(sheet)
                yield sheet

    def _layers(self, group: _Group) -> list[Layer]:
        readings, origin = group.readings, group.input.origin
        if any(reading.scored for reading in readings) and not any(
            reading.any_possible for reading in readings
        ):
            raise DocumentError(
                f"{group.origin}: every score is 0 or unknown, so its records yield no "
                "detections; to take them all as certain, give --field score=-"
            )
        names = name_classes(
            {label for one in readings for label in one.labels if label not in one.class_names},
            group.input.format.numbering,
            self._classes,
            self._options.first_class,
            origin,
            partial(self._warnings.add, origin),
        )
        for reading in readings:
            for doubt in reading.doubts:
                self._warnings.add(reading.origin, doubt)
        is_sized = self._options.image_size and not self._truth
        if is_sized and not any(one.in_fractions or one.scored is None for one in readings):
            self._warnings.add(
                origin, "its coordinates are no fractions, so --image-size is unused"
            )
        if not any(map(ids_of, readings)):
            self._warnings.add(origin, "it holds no detections")
        return [Layer(one, _with_own(names, one)) for one in readings]

    def _joined_sheets(self) -> Iterator[Sheet]:
        """A map that lacked a layer or a tile would give wrong answers, so it is held back."""
        if not self._joining:
            return
        first = self._joining[0].reading.file
        origin = first.origin if len(self._joining) == 1 else f"{first.origin} and others"
        tiles = [None if self._options.id else tile_named(name) for name in self._lost]
        if None in tiles:
            raise DocumentError(f"{origin}: not read, since the map would lack a part")
        lacking = {tile.image for tile in tiles if tile}
        with blamed(origin):
            yield from self._grouped(self._joining, origin, lacking)

    def _grouped(
        self, layers: list[Layer], origin: str | None, lacking: set[str] | None = None
    ) -> Iterator[Sheet]:
        crs = common_crs([layer.reading for layer in layers])
        if self._options.id:
            check_units([layer.reading for layer in layers])
        sources, headings = place(layers, origin, crs, lacking or set())
        return sheets_of(sources, headings, crs, self._shelf, keep_areas=self._truth)


@np.errstate(all="ignore")  # infinities are refused by name
def _read_file(reading: Reading, input: Input) -> None:
    if input.format.per_image:
        reading.unnamed = reading.stem
    options, head = reading.options, Head(reading.file, reading.options)
    input.format.read(reading, head)
    is_told = "score" in (options.fields or {}) or "--field score=" in " ".join(reading.doubts)
    if reading.scored is False and not is_told:
        reading.doubt(*doubts.of_distant_score(head.keys | head.tags))
    is_merged = list(reading.images) == [None] and reading.has_several_lists
    if is_merged and not (options.id or "image" in (options.fields or {})):
        reading.doubt(
            "its several lists are taken as one image; give --format batch if each is an image, "
            "or else --field image=-"
        )
    if reading.scored is not None and reading.crs is None:
        reading.in_fractions |= reading.farthest <= LARGEST_FRACTION
    if input.format.per_image and not reading.images:
        reading.list_images([None])
    if None in reading.images and len(reading.images) > 1:
        raise DocumentError(f"{reading.origin}: some records name their image, and others do not")
    if reading.angles:
        reading.doubt(*doubts.of_angles(np.array(reading.angles), reading.options.angle_unit))


def _with_own(names: Names, reading: Reading) -> Names:
    own: dict[Label, str] = dict(reading.class_names.items())
    return names | own if own else names
