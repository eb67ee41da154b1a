"""Runs the importers, and reads back the XML that they write."""

import re
from pathlib import Path

from click.testing import CliRunner
from lxml import etree

from prtkq_stream.cli.main import main
from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.discover import find_documents
from prtkq_stream.sources.document import META_NAMESPACE
from prtkq_stream.sources.options import InputOptions

INPUTS = Path(__file__).with_name("inputs")
PAIR = [("harbor", 0.8, "60 10 100 30"), ("ship", 0.9, "10 10 50 30")]


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / next(iter(files)) if len(files) == 1 else folder


def attempt(*sources, **options):
    """The root elements by id, and the error messages."""
    roots, errors = {}, []
    for found in find_documents(sources, InputOptions(**options)):
        if isinstance(found, DocumentError):
            errors.append(str(found))
        else:
            content = found.content
            roots[found.id] = etree.XML(content if isinstance(content, bytes) else content().read())
    return roots, errors


def images(*sources, **options):
    """Each image's objects, as sorted (class, probability, bounding box)."""
    roots, errors = attempt(*sources, **options)
    assert errors == [], errors
    return {id: objects(root) for id, root in roots.items()}


def refusal(*sources, **options):
    roots, errors = attempt(*sources, **options)
    assert roots == {}
    return errors[0]


def objects(root):
    return sorted(
        (element.text, round(float(element.get("prob", 1)), 9), meta(element, "bbox"))
        for element in root.iter("object")
    )


def meta(element, name):
    return element.get(f"{{{META_NAMESPACE}}}{name}")


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def advice_in(message):
    """Each run of flags that a message suggests, as a command's arguments."""
    flag = r"--(?:merge-tiles|(?:field|columns|angle-unit|format|min-score|score-scale) [^\s;]+)"
    runs = re.findall(rf"{flag}(?: {flag})*", message)
    return [[word.rstrip(",)").strip("'") for word in flags.split()] for flags in runs]


def converted(*arguments):
    """The objects by image, as the command reads these arguments."""
    result = run("convert", *arguments)
    assert result.exit_code == 0, result.output
    pieces = result.stdout_bytes.split(b"<?xml")[1:]
    roots = [etree.XML(b"<?xml" + piece) for piece in pieces]
    return {meta(root, "name"): objects(root) for root in roots}
