"""Which files of a folder or an archive may be data."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath

# What lies beside data and cannot be data itself. Only these are passed over without a word.
_SIDE_SUFFIXES = frozenset(
    """
    .xsd .xsl .xslt .rng .rnc .css .js .md .rst .pdf .py .pyc .ipynb .sh
    .jpg .jpeg .png .tif .tiff .bmp .gif .webp .jp2 .svg .mp4 .avi .mov .tfw .jgw .pgw .ovr
    .pt .pth .onnx .ckpt .weights .safetensors .cache .qix .sbn .sbx .qmd .gpkg-wal .gpkg-shm
    """.split()  # noqa: SIM905
)
# These are no data either, but another file may need them.
_COMPANION_SUFFIXES = (".dtd", ".ent", ".mod", ".shx", ".dbf", ".prj", ".cpg")
_SIDE_NAMES = ("readme", "license", "licence", "copying", "notice", "changelog", "makefile")
_LITTER = frozenset(
    """
    .git .gitignore .gitattributes .gitkeep .hg .svn .ds_store .ipynb_checkpoints
    __macosx __pycache__ thumbs.db desktop.ini
    """.split()  # noqa: SIM905
)

Skipped = Callable[[str, str], None]
"""Told the path of something that is passed over, and why."""


def walk(folder: str, skipped: Skipped) -> Iterator[str | OSError]:
    """The files at any depth, in order of name. Their paths start with `folder` as given."""
    return _walk(folder, skipped, set())


def is_data(path: str, skipped: Callable[[str], None]) -> bool:
    """What `walk` would say of a file at this path below its folder."""
    parts = path.lower().split("/")
    if not path or any(map(_is_litter, parts)) or _is_side_file(PurePath(parts[-1])):
        return False
    if any(part.startswith(".") and part != ".." for part in parts):
        skipped("it is hidden")
        return False
    return True


def is_companion(path: str) -> bool:
    return path.lower().endswith(_COMPANION_SUFFIXES)


def _walk(folder: str, skipped: Skipped, visited: set[Path]) -> Iterator[str | OSError]:
    real = Path(folder).resolve()
    if real in visited:
        return
    visited.add(real)
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        yield error
        return
    if {"CURRENT", "IDENTITY"} <= {entry.name for entry in entries}:
        skipped(folder, "it is an index")
        return
    for entry in entries:
        name, path = entry.name.lower(), Path(entry.path)
        if _is_litter(name):
            continue
        if name.startswith("."):
            skipped(entry.path, "it is hidden; name it to read it")
        elif os.path.isdir(path):  # noqa: PTH112 (Path's tests raise if permission is denied)
            yield from _walk(entry.path, skipped, visited)
        elif os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113
            skipped(entry.path, "it is not a regular file")
        elif not _is_side_file(Path(name)):
            yield entry.path


def _is_litter(name: str) -> bool:
    return name in _LITTER or name.startswith("._")


def _is_side_file(name: PurePath) -> bool:
    if name.suffix in ("", ".txt") and name.stem in _SIDE_NAMES:
        return True
    # GDAL keeps an image's statistics in IMAGE.aux.xml, and ArcGIS a layer's in LAYER.shp.xml.
    is_description = name.name.endswith((".aux.xml", ".shp.xml"))
    return name.suffix in _SIDE_SUFFIXES or is_companion(name.name) or is_description
