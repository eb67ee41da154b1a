"""Reads parts of JPEG, PNG and TIFF files through libvips, which streams them."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pyvips

from prtkq_stream.export.pixels import Area, PictureError

MAX_PIXELS = 4_000_000_000
# The decoder of a progressive JPEG, an interlaced PNG or a TIFF in one strip holds all of it.
MAX_UNSTREAMED_PIXELS = 128_000_000
# Named one by one, since libvips would also read SVG and others that can refer to further files.
_LOADERS = {
    b"\xff\xd8\xff": "jpegload",
    b"\x89PNG": "pngload",
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "tiffload"),
}
_SAMPLE_PIXELS = 500_000

# Its cache would keep files open, and it warns of every GeoTIFF tag.
pyvips.cache_set_max(0)
logging.getLogger("pyvips").setLevel(logging.ERROR)


class Raster:
    """One picture, upright as its EXIF data says, and in 8-bit colour."""

    def __init__(self, path: Path, frame: int = 0) -> None:
        self.path = path
        self._options: dict[str, Any] = {"page": frame} if frame else {}
        with self._reading():
            self._loader = _loader_for(path)
            header = self._load()
            self._is_turned = _field(header, "orientation", 1) > 1
            upright = header.autorot()
        self.width: int = upright.width
        self.height: int = upright.height
        self.frames: int = _field(header, "n-pages", 1)
        self.is_tiled = bool(_field(header, "tile-width", 0)) and not self._is_turned
        is_interlaced = _field(header, "interlaced", 0)
        limit = MAX_UNSTREAMED_PIXELS if is_interlaced else MAX_PIXELS
        if self.width * self.height > limit:
            kind = "a progressive or interlaced picture" if is_interlaced else "a picture"
            raise PictureError(f"{path.name}: {kind} may have {limit:,} pixels at most")
        if self._loader == "tiffload" and self.width * self.height <= MAX_UNSTREAMED_PIXELS:
            self._options["unlimited"] = True  # Or else no strip may be over 50 MB.

    def crop(self, area: Area, side: int) -> bytes:
        """As a JPEG with no side over `side`. Decodes all that the file has before the area."""
        reduction = max(area.width, area.height) / side
        shrink = 1
        if self._loader == "jpegload":
            shrink = next(factor for factor in (8, 4, 2, 1) if factor <= max(1, reduction))
        with self._reading():
            return _jpeg(self._pixels(shrink), area, shrink, side)

    def save_pyramid(self, path: Path, is_wanted: Callable[[], bool]) -> None:
        """A tiled copy at every power of two, for `crop_pyramid`."""
        with self._reading():
            pixels = self._pixels().copy()
            pixels.set_progress(True)
            pixels.signal_connect("eval", lambda image, _: is_wanted() or image.set_kill(True))
            pixels.tiffsave(
                str(path), tile=True, pyramid=True, bigtiff=True, compression="jpeg", Q=88
            )

    def _pixels(self, shrink: int = 1) -> pyvips.Image:
        # libvips spills a large picture to disk if it cannot be read in order.
        options: dict[str, Any] = {"access": "random" if self._is_turned else "sequential"}
        image = self._load(**options | ({"shrink": shrink} if shrink > 1 else {})).autorot()
        colours = _colour_bands(image)
        if colours.format != "uchar":
            low, high = self._range
            colours = ((colours - low) * (255 / (high - low))).cast("uchar")
        colours = colours.copy(interpretation="srgb" if colours.bands == 3 else "b-w")
        # In a TIFF, a fourth band is more often infrared than opacity.
        if self._loader == "pngload" and image.hasalpha():
            opacity = image[image.bands - 1].cast("uchar", shift=True)
            return colours.bandjoin(opacity).flatten(background=255)
        return colours

    @cached_property
    def _range(self) -> tuple[float, float]:
        """The values to show as black and white. Sensors seldom fill their 16 or 32 bits."""
        import numpy as np

        image = _colour_bands(self._load(access="sequential"))
        # Every row, since a file that is streamed cannot skip any.
        step = min(image.width, max(1, image.width * image.height // _SAMPLE_PIXELS))
        sample = image.subsample(step, 1).cast("float").numpy()
        sample = sample[np.abs(sample) < 1e30]  # Beyond that, it stands for "no data".
        low, high = np.percentile(sample, (0.5, 99.5)) if sample.size else (0, 1)
        return (float(low), float(high)) if high > low else (0.0, max(float(high), 1.0))

    def _load(self, **options: Any) -> pyvips.Image:
        load = getattr(pyvips.Image, self._loader)
        image: pyvips.Image = load(str(self.path), **self._options, **options)
        return image

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pyvips.Error, OSError) as error:
            detail = error.strerror if isinstance(error, OSError) else error.detail
            cause = (detail or "it is damaged").strip().splitlines()[0]
            raise PictureError(f"{self.path.name} cannot be read: {cause}") from None


def crop_pyramid(path: Path, area: Area, side: int) -> bytes:
    levels = _field(pyvips.Image.tiffload(str(path)), "n-pages", 1)
    level = min(max(1, max(area.width, area.height) // side).bit_length(), levels) - 1
    return _jpeg(pyvips.Image.tiffload(str(path), page=level), area, 2**level, side)


def _loader_for(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4)
    for magic, loader in _LOADERS.items():
        if head.startswith(magic):
            return loader
    raise PictureError(f"{path.name} is not a JPEG, PNG or TIFF file")


def _colour_bands(image: pyvips.Image) -> pyvips.Image:
    if image.interpretation in ("cmyk", "lab", "labs", "labq"):
        image = image.colourspace("srgb")
    return image.extract_band(0, n=3 if image.bands >= 3 else 1)


def _jpeg(image: pyvips.Image, area: Area, shrink: int, side: int) -> bytes:
    """`image` is already smaller by `shrink` than the picture that `area` is measured in."""
    left, top = min(area.left // shrink, image.width - 1), min(area.top // shrink, image.height - 1)
    width = min(max(1, area.width // shrink), image.width - left)
    height = min(max(1, area.height // shrink), image.height - top)
    part = image.crop(left, top, width, height)
    if (scale := side / max(width, height)) < 1:
        part = part.resize(max(scale, 1 / width), vscale=max(scale, 1 / height), kernel="linear")
    jpeg: bytes = part.jpegsave_buffer(Q=90, keep="none")
    return jpeg


def _field(image: pyvips.Image, name: str, default: int) -> int:
    return int(image.get(name)) if image.get_typeof(name) else default
