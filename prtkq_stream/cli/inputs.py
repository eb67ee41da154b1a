"""The arguments shared by the commands that read documents."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.options import ANGLE_UNITS, FORMATS, InputOptions

_PARAMETERS = (
    click.argument(
        "paths",
        metavar="PATH...",
        nargs=-1,
        required=True,
        type=click.Path(readable=False, allow_dash=True),
    ),
    click.option(
        "--format",
        type=click.Choice(FORMATS, case_sensitive=False),
        help="Detected if left out. pxml is plain or probabilistic XML; xml takes all as certain.",
    ),
    click.option(
        "--id",
        metavar="ID",
        help="The id of the only document. Several layers or images of detections become one map.",
    ),
    click.option(
        "--prob-attribute",
        metavar="NAME",
        help="The XML attribute, column or property that holds the probability.",
    ),
    click.option("--encoding", metavar="NAME", help="The input's encoding, such as cp1252."),
    click.option(
        "--classes",
        type=click.Path(exists=True, dir_okay=False),
        help="Names for class numbers: text, CSV, COCO categories or YOLO YAML.",
    ),
    click.option(
        "--first-class",
        type=int,
        metavar="N",
        help="The number that the detections give the first class of the list.",
    ),
    click.option(
        "--min-score", type=float, metavar="P", help="Drop detections less probable than P."
    ),
    click.option(
        "--score-scale",
        type=float,
        metavar="MAX",
        help="Divide scores by MAX: 100 for percentages.",
    ),
    click.option(
        "--field",
        "fields",
        multiple=True,
        metavar="ROLE=PATH",
        help="Where a role is in a table, JSON or feature, as in score=attributes.score.",
    ),
    click.option(
        "--columns",
        metavar="ROLE,...",
        help="The roles of a table with no header, as in class,score,cx,cy,w,h.",
    ),
    click.option(
        "--angle-unit",
        type=click.Choice(ANGLE_UNITS, case_sensitive=False),
        help="The unit of rotated boxes' angles.",
    ),
    click.option(
        "--merge-tiles",
        is_flag=True,
        help="Put tiles named like P1__1.0__500___0 back into their image.",
    ),
    click.option(
        "--calibration",
        type=click.Path(exists=True, dir_okay=False),
        help="Turn scores into probabilities with a file from `prtkq calibrate`.",
    ),
    click.option(
        "--meta",
        multiple=True,
        metavar="KEY=VALUE",
        help="An attribute for every document, such as time, pixel-size or picture.",
    ),
    click.option(
        "--meta-table",
        type=click.Path(exists=True, dir_okay=False),
        help="A CSV file of such attributes, whose first column is the document's id.",
    ),
)


def input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add PATH... and the input flags. The command receives `paths` and `options`."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        given = {field.name: arguments.pop(field.name) for field in fields(InputOptions)}
        try:
            options = InputOptions(**given)
        except DocumentError as error:
            raise click.UsageError(str(error)) from None
        if options.id is not None and len(arguments["paths"]) > 1:
            raise click.UsageError("--id names one document, so it takes one PATH")
        command(options=options, **arguments)

    for parameter in reversed(_PARAMETERS):
        with_options = parameter(with_options)
    return with_options
