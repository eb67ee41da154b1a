import io
import sys
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from lxml import etree
from matplotlib.figure import Figure
from PIL import Image

from prtkq_stream import Query
from prtkq_stream.cli.main import main
from prtkq_stream.errors import PrtkqError
from prtkq_stream.export.labels import Label, place_labels
from prtkq_stream.export.places import Box
from prtkq_stream.export.plot import plot_answers
from tests.export.answers import image_xml, scan_xml


def plot(index, query, path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot_answers(index, query, index.search(query), path)
    return path


def texts_in(path):
    return {element.text for element in etree.parse(path).iter("{*}text")}


@pytest.mark.filterwarnings("error")
def test_text_stays_text(index, tmp_path):
    index.add(image_xml((r"_$\oops{$ <船>", 0.75, "1 2 30 40")), id="$x^2$")
    drawn = texts_in(plot(index, Query([r"_$\oops{$"]), tmp_path / "a.svg"))
    assert drawn >= {"$x^2$", r"_$\oops{$", r"_$\oops{$ <船> 0.75", "#1  0.75"}


def test_each_page_of_a_scan_is_drawn_alone(index, tmp_path):
    index.add(scan_xml("preface", "harbor", "appendix"), id="scan")
    drawn = " ".join(texts_in(plot(index, Query(["harbor"]), tmp_path / "a.svg")))
    assert "page 2 of scan" in drawn
    assert [text in drawn for text in ("preface", "harbor", "appendix")] == [False, True, False]


def test_a_near_answer_has_its_neighbours_named_and_its_radius(index, tmp_path):
    boats = [("boat", 0.5, "0 30 9 40"), ("boat", 0.4, "0 90 9 99"), ("pier", 0.2, "25 0 30 9")]
    index.add(image_xml(("ship", 0.9, "0 0 20 9"), ("crane", 0.9, "0 12 9 20"), *boats), id="quay")
    query = Query(["ship", "boat"], 0.3, within=25, without=["pier"])
    drawn = texts_in(plot(index, query, tmp_path / "a.svg"))
    assert drawn >= {
        "#1  0.36",
        "ship 0.90",
        "boat 0.50",
        "pier 0.20",
        "without pier",
        "(within 25)",
    }
    assert not drawn & {"boat 0.40", "crane 0.90"}


def test_the_picture_is_behind_the_outlines(index, tmp_path):
    index.add(image_xml(("ship", 0.9, "0.2 0.2 0.4 0.4")), id="quay")
    Image.new("RGB", (300, 200), (0, 200, 0)).save(tmp_path / "quay.png")
    flags = {"--index": "test.idx", "--plot": "plot.png", "--pictures": "."}
    arguments = [f"{flag}={tmp_path / name}" for flag, name in flags.items()]
    assert CliRunner().invoke(main, ["query", "ship", *arguments]).exit_code == 0
    with Image.open(tmp_path / "plot.png") as drawn:
        pixels = np.asarray(drawn.convert("RGB"), dtype=int)
    assert (np.abs(pixels - (0, 200, 0)).max(axis=2) < 8).mean() > 0.3


def test_no_label_covers_another():
    figure = Figure(figsize=(5, 5))
    axes = figure.subplots(subplot_kw={"xlim": (0, 100), "ylim": (0, 100)})
    pile = [Box(48 + n / 9, 48, 52, 52 + n / 9).corners for n in range(40)]
    place_labels(axes, [Label(f"ship {n}", corners, "red") for n, corners in enumerate(pile)])
    figure.savefig(io.BytesIO())
    boxes = [text.get_window_extent() for text in axes.texts]
    assert 12 <= len(boxes) < 40
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_points_can_be_plotted(index, tmp_path):
    index.add(image_xml(("buoy", 0.9, "5 5 5 5"), ("wreck", 0.8, "6 5 6 5")), id="sea")
    drawn = texts_in(plot(index, Query(["buoy", "wreck"], within=2), tmp_path / "a.svg"))
    assert drawn >= {"#1  0.72", "buoy 0.90", "wreck 0.80"}


def test_no_answers_is_no_failure(index, tmp_path):
    assert texts_in(plot(index, Query(["ship"]), tmp_path / "a.svg")) == {"No answers"}


@pytest.mark.parametrize(("name", "cause"), [("a.png", "nothing to plot"), ("a.xml", "end in")])
def test_refusals(index, tmp_path, name, cause):
    index.add(b"<r>ship</r>", id="plain")
    with pytest.raises(PrtkqError, match=cause):
        plot(index, Query(["ship"]), tmp_path / name)
    assert not (tmp_path / name).exists()


def test_a_missing_extra_is_named(index, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(PrtkqError, match=r"pip install matplotlib"):
        plot(index, Query(["ship"]), tmp_path / "a.png")
