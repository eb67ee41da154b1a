"""The flag that `query` and `explore` share."""

from pathlib import Path

import click

pictures_option = click.option(
    "--pictures",
    metavar="DIR",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of the documents' pictures: JPEG, PNG or TIFF.",
)
