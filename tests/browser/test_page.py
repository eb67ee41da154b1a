import csv
import io
import json
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from benchmarks.browser import exploring
from prtkq_stream import Index
from tests.explore.quay import HOSTILE, HOSTILE_ID, HULL, SEA
from tests.export.answers import image_xml

NEAR = "?q=ship+storage-tank&within=15m"


def cards(page):
    return page.locator("#cards .card")


def expect_chances(page, *chances):
    expect(page.locator("#cards .chance")).to_have_text(list(chances))


def pixels_of(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB"), dtype=int)


def centre_of_crop(page):
    frame = page.locator("#cards .crop").first
    expect(frame).to_have_attribute("data-state", "ready")
    pixels = pixels_of(frame)
    return pixels[len(pixels) // 2, pixels.shape[1] // 2]


def open_first(page, query):
    page.goto(query)
    cards(page).first.click()
    expect(page.locator("#objects a").first).to_be_visible()
    expect(page.locator("#stage-note")).to_be_hidden()


def on_screen(page, x, y):
    """Where a pixel of the picture, which is 640 by 400, is while all of it is shown."""
    box = page.locator("#canvas").bounding_box()
    scale = min(box["width"] / 640, box["height"] / 400)
    return (
        box["x"] + box["width"] / 2 + (x - 320) * scale,
        box["y"] + box["height"] / 2 + (y - 200) * scale,
    )


def test_it_opens_on_classes_and_a_query_to_try(page):
    page.goto("")
    expect(page.locator(".words a").first).to_have_text("boat50")
    page.locator("#welcome .card").first.click()
    expect(cards(page).first).to_be_visible()
    expect(page.locator("#q")).not_to_have_value("")
    page.go_back()
    expect(page.locator("#welcome")).to_be_visible()


def test_search_complete_open_and_close_by_keyboard_alone(page):
    page.goto("")
    page.keyboard.press("/")
    page.keyboard.type("ship stor")
    expect(page.locator("#q-words li")).to_have_text([re.compile("storage-tank")])
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#q")).to_have_value("ship storage-tank ")
    expect(page.locator("#count")).to_have_text("1 answer")
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.locator("#cards .card:focus").count():
            break
    page.keyboard.press("Enter")
    expect(page.locator(".verdict")).to_contain_text("An answer")
    expect(page.locator("#canvas")).to_be_focused()
    page.locator("#objects a", has_text="pier").press("Enter")
    expect(page.locator(".verdict")).to_contain_text("Not an answer")
    page.keyboard.press("Escape")
    expect(page.locator("#viewer")).to_be_hidden()
    expect(cards(page).first).to_be_focused()


def test_answers_follow_the_controls_and_back_undoes_each(page):
    page.goto(NEAR)
    expect_chances(page, "0.72")
    for level in ("0.45", "0.4", "0.3"):
        page.locator("#threshold-slider").fill(level)
    expect(page.locator("#command")).to_contain_text("--threshold 0.3")
    page.locator("#within").fill("60")
    expect_chances(page, "0.72", "0.42")
    page.locator("#without").fill("pier")
    page.locator("#without").blur()
    expect_chances(page, "0.42", "0.36")
    page.locator("#where").fill("site=n*")
    expect_chances(page, "0.36")
    for chances in (("0.42", "0.36"), ("0.72", "0.42"), ("0.72",)):
        page.go_back()
        expect_chances(page, *chances)
    page.go_back()
    expect(page.locator("#threshold")).to_have_value("0.5")
    page.locator("#within-slider").fill("1.5")
    expect(page.locator("#command")).to_contain_text(re.compile(r"--within \d{3,}m"))


@pytest.mark.parametrize(
    ("control", "value", "chances"),
    [
        ("#from", "2026-03-15", ["0.70"]),
        ("#to", "2026-03-01", ["0.90", "0.60"]),
        ("#bbox", "400,200,640,400", ["0.60"]),
        ("#per", "image", ["0.96", "0.70"]),
    ],
)
def test_filters(page, control, value, chances):
    page.goto("?q=ship")
    expect_chances(page, "0.90", "0.70", "0.60")
    page.locator(control).fill(value)
    expect_chances(page, *chances)
    page.reload()
    expect(page.locator(control)).to_have_value(value)


@pytest.mark.parametrize("query", ["?q=ship&within=15m", "?q=buoy"], ids=["pixels", "fractions"])
def test_a_crop_is_of_the_answer(page, query):
    page.goto(query)
    assert centre_of_crop(page) == pytest.approx(HULL, abs=12)


def test_any_object_says_why_it_is_no_answer_and_the_address_shares_that(page):
    open_first(page, NEAR)
    expect(page.locator("#explanation")).to_contain_text("within 15m")
    page.mouse.click(*on_screen(page, 550, 320))
    expect(page.locator(".verdict")).to_contain_text("Not an answer")
    expect(page.locator("#explanation")).to_contain_text("no 'storage-tank' within 15m")
    other = page.context.new_page()
    other.goto(page.url)
    expect(other.locator("#explanation")).to_contain_text("no 'storage-tank' within 15m")
    other.locator("#close").click()
    expect(other.locator("#viewer")).to_be_hidden()
    expect_chances(other, "0.72")
    page.go_back()
    expect(page.locator("#viewer")).to_be_hidden()


def test_the_picture_pans_and_zooms(page):
    open_first(page, "?q=ship")
    expect(page.locator("#objects a")).to_have_count(4)
    page.mouse.move(*on_screen(page, 550, 320))
    page.mouse.wheel(0, -700)
    expect(page.locator("#objects a")).to_have_text(["ship0.60"])
    page.keyboard.press("0")
    expect(page.locator("#objects a")).to_have_count(4)
    page.mouse.down()
    page.mouse.move(*on_screen(page, 200, 320), steps=3)
    page.mouse.up()
    expect(page.locator("#objects a")).to_have_text(["ship0.60"])
    page.keyboard.press("n")
    expect(page.locator("#viewer-title")).to_have_text("south")
    expect(page.locator("#position")).to_have_text("2 of 3")


def test_a_large_picture_sharpens_where_one_looks(page, tmp_path):
    picture = Image.new("RGB", (6000, 4500), SEA)
    for x in range(5000, 5060, 4):
        picture.paste((255, 255, 255), (x, 4000, x + 2, 4040))
    picture.save(tmp_path / "wide.png", compress_level=1)
    with Index.open(tmp_path / "i", writable=True) as index:
        index.add(image_xml(("ship", 0.9, "5000 4000 5060 4040")), id="wide")
    with exploring("explore", "--index", tmp_path / "i", "--pictures", tmp_path) as (address, _):
        open_first(page, f"{address}?q=ship")
        page.keyboard.press("f")
        stripes = """() => {
            const canvas = document.getElementById("canvas");
            const row = canvas.getContext("2d").getImageData(400, canvas.height / 2, 100, 1).data;
            const reds = row.filter((_, n) => n % 4 === 0);
            return Math.max(...reds) - Math.min(...reds) > 170;
        }"""
        page.wait_for_function(stripes)


def test_without_a_picture_there_are_outlines_words_or_text(page):
    page.goto("?q=ship&where=site%3Dsouth")
    red, _, blue = centre_of_crop(page)
    assert red > blue + 30
    expect(page.locator("#notices")).to_contain_text("no picture 'south'")
    page.goto("?q=lighthouse")
    centre_of_crop(page)
    brightness = pixels_of(page.locator("#cards .crop")).mean(axis=2)
    assert np.median(brightness) > 230 and brightness[:, :60].min() < 130
    page.goto("?q=cafes+anonymous")
    expect(page.locator("#cards .path")).to_have_text("/library[1]/book[1]")
    cards(page).click()
    expect(page.locator("#lines mark")).to_have_text(["Cafés", "Anonymous"])
    expect(page.locator("#lines")).to_contain_text("<i>of</i>")


def test_hostile_text_stays_text(page):
    page.goto("?q=wreck")
    expect(cards(page)).to_contain_text(HOSTILE_ID)
    page.locator("#q").fill("scr")
    expect(page.locator("#q-words li").first).to_be_visible()
    cards(page).click()
    expect(page.locator("#viewer-title")).to_have_text(HOSTILE_ID)
    for part in ("#explanation", "#objects", "#facts"):
        expect(page.locator(part)).to_contain_text(HOSTILE)
    intruders = page.locator("#injected, body script, img[onerror]")
    expect(intruders).to_have_count(0)
    page.goto("?q=<b+id=injected>x&within=<script>&document=<script>")
    expect(page.locator("#notices")).to_contain_text("<script>")
    expect(intruders).to_have_count(0)
    assert page.title() != "666"


def test_downloads_have_every_answer_and_more_cards_come(page):
    def downloaded(name):
        with page.expect_download() as download:
            page.get_by_role("button", name=name).click()
        return download.value.path().read_text()

    page.goto("?q=boat")
    expect(cards(page)).to_have_count(36)
    assert len(list(csv.DictReader(io.StringIO(downloaded("CSV"))))) == 50
    assert len(json.loads(downloaded("GeoJSON"))["features"]) == 50
    page.keyboard.press("End")
    expect(cards(page)).to_have_count(50)
    expect(page.locator("#more")).to_be_hidden()


def test_an_empty_result_offers_its_remedy(page):
    page.goto("?q=ships&threshold=0.95&where=site%3Dsouth")
    page.get_by_role("link", name="Search for ship").click()
    page.get_by_role("link", name="Lower the threshold to 0.7").click()
    expect_chances(page, "0.70")


def test_waiting_and_errors_each_have_a_state(page):
    held = []
    page.route("**/api/gallery*", lambda route: held.append(route), times=1)
    page.goto("?q=ship")
    expect(page.locator("#count")).to_have_text("Searching…")
    expect(page.locator("#answers")).to_have_attribute("aria-busy", "true")
    held[0].abort()
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    page.get_by_role("button", name="Try again").click()
    expect(cards(page)).to_have_count(3)
    page.locator("#threshold").fill("7")
    expect(page.get_by_role("alert")).to_contain_text("Threshold must be")
    expect(cards(page)).to_have_count(0)


def test_a_writers_new_documents_are_offered(page, index, tmp_path):
    index.add(image_xml(("ship", 0.9, "1 2 30 40")), id="old")
    with exploring("explore", "--index", tmp_path / "test.idx") as (address, _):
        page.goto(f"{address}?q=ship")
        expect_chances(page, "0.90")
        index.add(image_xml(("ship", 0.8, "1 2 30 40")), id="new")
        page.get_by_role("button", name="Search again").click()
        expect_chances(page, "0.90", "0.80")


def test_a_narrow_window_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 340, "height": 700})
    overflow = "document.documentElement.scrollWidth - innerWidth"
    for query, sign in (("", ".words"), ("?q=wreck", "#cards .card"), (NEAR, "#cards .card")):
        page.goto(query)
        page.locator("summary").click()
        expect(page.locator(sign)).to_be_visible()
        assert page.evaluate(overflow) <= 0
    cards(page).click()
    for part in ("#canvas", ".verdict", "#close", "#find"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_the_demo_opens_the_survey_with_its_pictures(page):
    with exploring("demo", "--explore") as (address, _):
        page.goto(address)
        expect(page.locator("#about")).to_contain_text("60 documents")
        page.locator("#welcome .card").first.click()
        expect(page.locator("#cards .crop img").first).to_be_visible()
