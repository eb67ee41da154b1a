"""`prtkq generate`."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import click

from prtkq_stream.cli.overwriting import InputGuard
from prtkq_stream.cli.terminal import progress_bar
from prtkq_stream.generate import generate as write_probabilistic


def _size(text: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([kmg])(i?))?b?", text.strip().lower())
    if not match:
        raise ValueError(f"{text!r} is no size; write it like 500kB, 80MB or 1.4GiB")
    number, prefix, binary = match.groups()
    size = float(number) * float((1024 if binary else 1000) ** " kmg".index(prefix or " "))
    if not 1 <= size < 2**62:
        raise ValueError(f"{text!r} is out of range")
    return round(size)


@click.command()
@click.argument("source", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True),
    default="-",
    help="The file to write.  [default: standard output]",
)
@click.option(
    "--size",
    type=_size,
    metavar="SIZE",
    help="Repeat or drop records to reach this size, as in 80MB.",
)
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same bytes.")
@click.option(
    "--growing-vocabulary",
    is_flag=True,
    help="With --size, turn one word in 32 of the repeated records into a new word.",
)
@click.option("--encoding", help="The source's encoding, where it declares none or a wrong one.")
def generate(
    source: str,
    output: str,
    size: int | None,
    seed: int,
    growing_vocabulary: bool,
    encoding: str | None,
) -> None:
    """Give ordinary XML random probabilities, for experiments.

    Groups of one to three siblings go under an ind, go under a mux or stay certain, at odds of
    3:3:4. The containers that hold the records stay certain.

    \b
    Example:
      prtkq generate auction.xml --size 80MB --seed 1 -o auction-80.xml
    """
    if growing_vocabulary and size is None:
        raise click.UsageError("--growing-vocabulary changes repeated records; give --size too")
    if output != "-":
        InputGuard([source]).check(Path(output))
    with _open_output(output) as out, progress_bar("generating", size) as advance:
        made = write_probabilistic(
            source,
            out,
            size=size,
            seed=seed,
            growing_vocabulary=growing_vocabulary,
            encoding=encoding,
            on_bytes=advance,
        )
    click.echo(
        f"{made.size_bytes:,} bytes: {made.ind:,} ind, {made.mux:,} mux "
        f"and {made.ordinary:,} ordinary elements",
        err=True,
    )


@contextmanager
def _open_output(output: str) -> Iterator[BinaryIO]:
    """A file is replaced only by a finished document, so a failure costs nothing."""
    if output == "-":
        yield sys.stdout.buffer
        return
    path = Path(output)
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
        return
    path = path.resolve()
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        if error.filename == str(partial):
            error.filename = output
        raise
    finally:
        partial.unlink(missing_ok=True)
