"""The explorer in real Chromium: from Enter to a first screen of crops, and one huge picture."""

import shutil
from itertools import cycle
from pathlib import Path
from statistics import median

import psutil
import pyvips
from playwright.sync_api import Browser

from benchmarks.browser import chromium, exploring
from benchmarks.corpora import MB, Bench
from benchmarks.findings import Findings, Row, at_most
from prtkq_stream import Index

# Keywords, and the other controls as the address spells them. No two are alike.
_QUERIES = (
    ("car pedestrian", "within=30&threshold=0.3"),
    ("van car", "within=20&threshold=0.2"),
    ("pedestrian pedestrian pedestrian", "within=30&threshold=0.2"),
    ("car", "within=100&without=pedestrian"),
    ("motor people", "within=10&threshold=0.1"),
    ("truck car", "threshold=0.3"),
    ("bus", "threshold=0.2"),
    ("bicycle van", "per=image&threshold=0.3"),
)
_SCREEN = 1920, 1080
_HUGE_SIDE = 10_000
# Presses Search, and waits for a frame in which every card on the screen has its decoded picture.
_TIME_SEARCH = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    const start = performance.now();
    document.getElementById("query").requestSubmit();
    while (performance.now() - start < 20_000) {
        await frame();
        const seen = [...document.querySelectorAll("#cards .crop")]
            .filter((crop) => crop.getBoundingClientRect().top < innerHeight);
        if (!seen.length || seen.some((crop) => crop.dataset.state !== "ready")) continue;
        await Promise.all(seen.map((crop) => crop.querySelector("img").decode()));
        await frame();
        return [(performance.now() - start) / 1000, seen.length];
    }
    throw new Error(`no crops came: ${document.getElementById("answers").innerText.slice(0, 300)}`);
}"""


def run(bench: Bench) -> Findings:
    source = bench.sources["labelled"] / "visdrone"
    with bench.temporary() as folder, chromium() as browser:
        screens = _first_screens(browser, source, folder)
        huge = [_huge(browser, source, folder / suffix) for suffix in ("jpg", "png", "tif")]
    times = [row["first screen, s"] for row in screens]
    targets = [
        at_most("explorer: first screen of crops, median, s", median(times), 1),
        at_most("explorer: first screen of crops, worst, s", max(times), 1),
    ]
    return Findings({"A first screen of crops": screens, "A 100-megapixel picture": huge}, targets)


def _first_screens(browser: Browser, source: Path, folder: Path) -> list[Row]:
    with Index.open(folder / "index", writable=True) as index:
        ids = index.add(source / "predictions")
    # An image with no picture gets a copy of another's, which costs as much to decode.
    pictures = {file.stem: file for file in sorted((source / "pictures").iterdir())}
    for id, other in zip(ids, cycle(pictures.values())):
        shutil.copyfile(pictures.get(id, other), folder / f"{id}.jpg")
    with exploring("explore", "--index", folder / "index", "--pictures", folder) as (address, _):
        return [
            {"query": keywords, "options": options.replace("&", " ")}
            | _search(browser, f"{address}?{options}", keywords)
            for keywords, options in _QUERIES
        ]


def _huge(browser: Browser, source: Path, folder: Path) -> Row:
    """A mosaic of one real picture, with a car in each cell of a grid."""
    folder.mkdir()
    tile = pyvips.Image.new_from_file(str(min((source / "pictures").iterdir()))).copy_memory()
    mosaic = tile.embed(0, 0, _HUGE_SIDE, _HUGE_SIDE, extend="repeat")
    mosaic.write_to_file(str(file := folder / f"mosaic.{folder.name}"))
    corners = range(500, _HUGE_SIDE, 1000)
    boxes = [(x, y, x + 80, y + 40) for x in corners for y in corners]
    with Index.open(folder / "index", writable=True) as index:
        index.add_detections("mosaic", boxes, ["car"] * len(boxes), None)
    with exploring("explore", "--index", folder / "index", "--pictures", folder) as (address, pid):
        first, later = (_search(browser, f"{address}?within={d}", "car") for d in (100, 300))
        return {
            "format": folder.name,
            "file, MB": file.stat().st_size / MB,
            "first screen, s": first["first screen, s"],
            "the next query's, s": later["first screen, s"],
            "server's peak memory, MB": _peak_bytes(pid) / MB,
        }


def _search(browser: Browser, address: str, keywords: str) -> Row:
    """In a new tab with an empty cache, which has shown no picture yet."""
    width, height = _SCREEN
    with browser.new_page(viewport={"width": width, "height": height}) as page:
        page.goto(f"{address}&q=nothing", wait_until="networkidle")
        page.locator("#q").evaluate("(input, text) => { input.value = text }", keywords)
        seconds, crops = page.evaluate(_TIME_SEARCH)
        answers = page.locator("#count").inner_text().split()[0]
    return {"answers": int(answers.replace(",", "")), "crops": crops, "first screen, s": seconds}


def _peak_bytes(pid: int) -> int:
    """Linux keeps the high-water mark. Elsewhere this is what the process holds now."""
    status = Path(f"/proc/{pid}/status")
    if not status.exists():
        return psutil.Process(pid).memory_info().rss
    return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
