"""The arguments shared by the commands that read documents."""

import functools
from collections.abc import Callable
from typing import Any

import click

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.options import ANGLE_UNITS, FORMATS, InputOptions

Command = Callable[..., None]


class _Flag:
    """Sets the member of InputOptions that has its name."""

    def __init__(self, flag: str, name: str | None = None, **settings: Any) -> None:
        self.name = name or flag.removeprefix("--").replace("-", "_")
        self.add = click.option(flag, self.name, **settings)


_PATHS = click.argument(
    "paths",
    metavar="PATH...",
    nargs=-1,
    required=True,
    type=click.Path(readable=False, allow_dash=True),
)
_FLAGS = (
    _Flag(
        "--format",
        type=click.Choice(FORMATS, case_sensitive=False),
        metavar="NAME",
        help=f"Detected if left out: {', '.join(FORMATS)}. pxml is plain or probabilistic XML; "
        "xml takes all as certain.",
    ),
    _Flag(
        "--id",
        metavar="ID",
        help="The id of the only document. Several layers or images of detections become one map.",
    ),
    _Flag(
        "--prob-attribute",
        metavar="NAME",
        help="The XML attribute, column or property that holds the probability.",
    ),
    _Flag("--encoding", metavar="NAME", help="The input's encoding, such as cp1252."),
    _Flag(
        "--classes",
        type=click.Path(exists=True, dir_okay=False),
        help="Names for class numbers: text, CSV, COCO categories or YOLO YAML.",
    ),
    _Flag(
        "--first-class",
        type=int,
        metavar="N",
        help="The number that the detections give the first class of the list.",
    ),
    _Flag("--min-score", type=float, metavar="P", help="Drop detections less probable than P."),
    _Flag(
        "--score-scale",
        type=float,
        metavar="MAX",
        help="Divide scores by MAX: 100 for percentages.",
    ),
    _Flag(
        "--field",
        "fields",
        multiple=True,
        metavar="ROLE=PATH",
        help="Where a role is in a table, JSON or feature, as in score=attributes.score.",
    ),
    _Flag(
        "--columns",
        metavar="ROLE,...",
        help="The roles of a table with no header, as in class,score,cx,cy,w,h.",
    ),
    _Flag(
        "--angle-unit",
        type=click.Choice(ANGLE_UNITS, case_sensitive=False),
        help="The unit of rotated boxes' angles.",
    ),
    _Flag(
        "--image-size",
        metavar="WxH",
        help="Turn coordinates that are fractions of the image, as YOLO's are, into pixels.",
    ),
    _Flag(
        "--merge-tiles",
        is_flag=True,
        help="Put tiles named like P1__1.0__500___0 back into their image.",
    ),
    _Flag(
        "--calibration",
        type=click.Path(exists=True, dir_okay=False),
        help="Turn scores into probabilities with a file from `prtkq calibrate`.",
    ),
    _Flag(
        "--meta",
        multiple=True,
        metavar="KEY=VALUE",
        help="An attribute for every document, such as time, pixel-size or picture.",
    ),
    _Flag(
        "--meta-table",
        type=click.Path(exists=True, dir_okay=False),
        help="A CSV file of such attributes, whose first column is the document's id.",
    ),
)


def input_flags(*names: str) -> Callable[[Command], Command]:
    """Add PATH... and these flags, or all. The command receives `paths` and `options`."""
    chosen = [flag for flag in _FLAGS if not names or flag.name in names]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**arguments: Any) -> None:
            try:
                options = InputOptions(**{flag.name: arguments.pop(flag.name) for flag in chosen})
            except DocumentError as error:
                raise click.UsageError(str(error)) from None
            command(options=options, **arguments)

        for flag in reversed(chosen):
            with_options = flag.add(with_options)
        return _PATHS(with_options)

    return decorate


input_options = input_flags()
