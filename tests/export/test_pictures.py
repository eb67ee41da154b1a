import io
import subprocess
import sys
import threading

import numpy as np
import pytest
import pyvips
from PIL import Image

from prtkq_stream.errors import DeadlineError
from prtkq_stream.export import pictures as module
from prtkq_stream.export import raster
from prtkq_stream.export.pictures import Pictures
from prtkq_stream.export.pixels import Area, PictureError
from prtkq_stream.export.scene import find_scene
from tests.export.answers import image_xml, scan_xml

RED, BLUE = (220, 30, 30), (20, 40, 200)
SPOT = Area(400, 100, 160, 80)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "pictures").mkdir()
    return tmp_path / "pictures"


@pytest.fixture
def pictures(folder):
    with Pictures(folder) as opened:
        yield opened


def spotted():
    picture = Image.new("RGB", (640, 480), BLUE)
    picture.paste(RED, (400, 100, 560, 180))
    return picture


def cropped(pictures, name, area, side=640):
    jpeg = pictures.crop(pictures.named(name), area, side, None)
    return np.asarray(Image.open(io.BytesIO(jpeg)).convert("RGB"), dtype=float)


def is_all(pixels, colour):
    return np.abs(pixels[1:-1, 1:-1] - colour).mean() < 8


@pytest.mark.parametrize("through_pyramid", [False, True])
@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("a.jpg", "RGB", {"quality": 95}),
        ("a.jpg", "RGB", {"quality": 95, "progressive": True}),
        ("a.png", "RGBA", {}),
        ("a.png", "P", {}),
        ("a.tif", "RGB", {}),
        ("a.tif", "RGBA", {"compression": "tiff_lzw"}),
        ("a[shrink=2].jpg", "RGB", {"quality": 95}),
    ],
)
def test_a_crop_is_the_area_asked_for(
    pictures, folder, monkeypatch, name, mode, options, through_pyramid
):
    if through_pyramid:
        monkeypatch.setattr(module, "_MAX_DIRECT_PIXELS", 0)
    spotted().convert(mode, palette=Image.Palette.ADAPTIVE).save(folder / name, **options)
    for side, shape in ((640, (80, 160, 3)), (40, (20, 40, 3))):
        pixels = cropped(pictures, name, SPOT, side)
        assert pixels.shape == shape
        assert is_all(pixels, RED)


def test_a_photograph_is_turned_upright(pictures, folder):
    exif = Image.Exif()
    exif[0x0112] = 6
    spotted().rotate(90, expand=True).save(folder / "a.jpg", exif=exif, quality=95)
    assert pictures.open(pictures.named("a.jpg")).width == 640
    assert is_all(cropped(pictures, "a.jpg", SPOT), RED)


@pytest.mark.parametrize(("kind", "dark", "light"), [("uint16", 300, 2000), ("float32", 0.1, 0.3)])
def test_a_sensors_values_are_stretched_alike_in_every_crop(pictures, folder, kind, dark, light):
    values = np.full((1500, 1500), dark, kind)
    values[100:400, 400:800] = light
    Image.fromarray(values).save(folder / "a.tif")
    assert is_all(cropped(pictures, "a.tif", SPOT), 255)
    assert is_all(cropped(pictures, "a.tif", Area(0, 0, 50, 50)), 0)


def test_a_tiff_may_be_one_long_strip(pictures, folder):
    stripes = pyvips.Image.identity().zoom(1, 7000).replicate(32, 1)
    stripes.tiffsave(str(folder / "a.tif"), compression="packbits", tile_height=7000)
    raster = pictures.open(pictures.named("a.tif"))
    assert Image.open(io.BytesIO(raster.crop(SPOT, 160))).size == (160, 80)


def test_what_cannot_be_shown_is_refused_by_name(pictures, folder, monkeypatch):
    (folder / "drawing.png").write_text("<svg/>")
    (folder / "cut.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    spotted().save(folder / "slow.jpg", progressive=True)
    monkeypatch.setattr(raster, "MAX_UNSTREAMED_PIXELS", 1000)
    causes = {"drawing.png": "not a JPEG", "cut.png": "cannot be read", "slow.jpg": "1,000 pixels"}
    for name, cause in causes.items():
        with pytest.raises(PictureError, match=f"{name}.*{cause}"):
            cropped(pictures, name, SPOT)


def test_copies_are_awaited_within_a_deadline_and_a_budget(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_MAX_DIRECT_PIXELS", 0)
    monkeypatch.setattr(module, "_PYRAMID_BYTES", 0)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in "abcd":
        spotted().save(folder / f"{name}.png")
    gate, save = threading.Event(), raster.Raster.save_pyramid
    monkeypatch.setattr(raster.Raster, "save_pyramid", lambda *given: (gate.wait(60), save(*given)))
    with Pictures(folder) as pictures:
        with pytest.raises(DeadlineError, match="still being prepared"):
            pictures.crop(pictures.named("a.png"), SPOT, 100, 0)
        gate.set()
        for name in "abcda":
            assert is_all(cropped(pictures, f"{name}.png", SPOT), RED)
        assert len(list(tmp_path.glob("prtkq-*/*"))) == 2
    assert list(tmp_path.glob("prtkq-*")) == []


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
def test_a_hundred_megapixels_take_less_memory_than_their_pixels(folder):
    pyvips.Image.black(10_000, 10_000, bands=3).jpegsave(str(folder / "a.jpg"))
    program = f"""
from pathlib import Path
from prtkq_stream.export.pictures import Pictures
from prtkq_stream.export.pixels import Area
with Pictures(Path({str(folder)!r})) as pictures:
    for area in Area(0, 0, 10_000, 10_000), Area(9000, 9000, 500, 500):
        assert pictures.crop(pictures.named("a.jpg"), area, 2048, None)
print(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])"""
    kibibytes = int(subprocess.check_output([sys.executable, "-c", program]))
    assert kibibytes * 1024 < 250e6


@pytest.mark.parametrize(
    ("id", "meta", "file"),
    [
        ("quay", {}, "quay.jpg"),
        ("quay", {}, "quay.TIFF"),
        ("quay.png", {}, "quay.png"),
        ("labels/quay.txt", {}, "quay.jpg"),
        ("C:\\runs\\quay.jpg", {}, "quay.png"),
        ("march/quay", {}, "march/quay.jpg"),
        ("scene.2", {}, "scene.2.png"),
        ("139", {}, "000000000139.jpg"),
        ("7", {"name": "quay"}, "quay.jpg"),
        ("quay", {"picture": "march/0001.png"}, "march/0001.png"),
    ],
)
def test_a_picture_is_found_by_metadata_id_or_name(index, pictures, folder, id, meta, file):
    (folder / "march").mkdir()
    for name in (file, "scene.png"):
        spotted().save(folder / name)
    index.add(image_xml(("ship", 0.9, "400 100 560 180"), **meta), id=id)
    scene = find_scene(index, id, None, pictures)
    assert (scene.picture.file.path, scene.extent) == (folder / file, (0, 0, 640, 480))


def test_no_name_leads_out_of_the_folder(pictures, folder, tmp_path):
    (tmp_path / "pictures-private").mkdir()
    secret = tmp_path / "pictures-private" / "secret.png"
    spotted().save(secret)
    (folder / "link.png").symlink_to(secret)
    (folder / "linked").symlink_to(secret.parent)
    (folder / "loop.png").symlink_to(folder / "loop.png")
    names = ["../pictures-private/secret.png", "..\\pictures-private\\secret.png", str(secret)]
    for name in (*names, "link.png", "linked/secret.png", "loop.png", "a\0.png", "x" * 5000, "."):
        assert pictures.named(name) is None
        assert pictures.like([name]) is None


@pytest.mark.parametrize(
    ("box", "meta", "extent", "note"),
    [
        ("0.6 0.2 1.01 0.4", {}, (0, 0, 1, 1), ""),
        ("4000 100 4100 180", {}, (0, 0, 640, 480), "far beyond"),
        ("1 2 3 4", {"crs": "OGC:CRS84"}, None, "map coordinates"),
        ("1 2 3 4", {"picture": "other.png"}, None, "no picture 'other.png'"),
    ],
)
def test_coordinates_are_fitted_to_the_picture(index, pictures, folder, box, meta, extent, note):
    spotted().save(folder / "quay.png")
    index.add(image_xml(("ship", 0.9, box), **meta), id="quay")
    scene = find_scene(index, "quay", None, pictures)
    assert scene.extent == extent
    assert note in scene.note if note else not scene.note


def test_pages_are_a_tiffs_frames_scaled_to_their_own_units(index, pictures, folder):
    sheets = [Image.new("RGB", (100, 140), colour) for colour in (BLUE, RED)]
    sheets[0].save(folder / "scan.tif", save_all=True, append_images=sheets[1:])
    index.add(scan_xml("one", "two", "three"), id="scan.xml")
    second, third = (find_scene(index, "scan.xml", page, pictures) for page in (2, 3))
    jpeg = pictures.crop(second.picture.file, Area(0, 0, 100, 140), 100, None)
    assert is_all(np.asarray(Image.open(io.BytesIO(jpeg)), dtype=float), RED)
    assert second.extent == (0, 0, 1000, 1400)
    assert (third.picture, third.note) == (None, "scan.tif has no page 3")
