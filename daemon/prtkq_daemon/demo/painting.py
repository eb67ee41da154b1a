"""Paints a port as if from the air: SVG, which libvips renders and roughens."""

from collections.abc import Callable
from functools import cache
from random import Random

import pyvips

from prtkq_daemon.demo.port import EXTENT, HEIGHT, ROADS, WIDTH, Port, Thing

_PAINTS = ("#b5483a", "#2f6690", "#d9a441", "#e8e6df", "#3f7d5c", "#7d8791", "#c96f34", "#30343b")
_GROUNDS = {"gravel": "#b3a98f", "yard": "#9b9c98", "tarmac": "#62666b", "grass": "#6b8452"}
_SHADOW_LENGTHS = {"ship": 6, "boat": 2, "pier": 3, "storage-tank": 11, "warehouse": 8, "tree": 5}
_GRADIENTS = """<linearGradient id="sea" x1="0" y1="1" x2="0" y2="0">
  <stop stop-color="#35767c"/><stop offset=".25" stop-color="#22586b"/>
  <stop offset="1" stop-color="#173f56"/></linearGradient>
<radialGradient id="dome" cx=".36" cy=".34" r=".8">
  <stop stop-color="#fbfaf6"/><stop offset="1" stop-color="#b4b8b8"/></radialGradient>
<radialGradient id="crown" cx=".38" cy=".35" r=".7">
  <stop stop-color="#5c8445"/><stop offset="1" stop-color="#28472b"/></radialGradient>
<linearGradient id="foam"><stop stop-color="#fff" stop-opacity="0"/>
  <stop offset="1" stop-color="#fff" stop-opacity=".45"/></linearGradient>"""


def paint(port: Port, rng: Random) -> bytes:
    """The picture, as a JPEG."""
    things = "".join(_placed(t, rng) for t in port.things if port.shows(t, margin=2 * t.length))
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}">{_GRADIENTS}'
        f'<g transform="translate({WIDTH / 2} {HEIGHT / 2}) rotate({port.heading})">'
        f"{_ground()}{things}</g></svg>"
    )
    flat = pyvips.Image.svgload_buffer(svg.encode()).extract_band(0, n=3)
    jpeg: bytes = (flat * _texture()).cast("uchar").jpegsave_buffer(Q=88)
    return jpeg


@cache
def _texture() -> pyvips.Image:
    """Brightness near 1, varying at every scale as real surfaces do."""
    texture = pyvips.Image.gaussnoise(WIDTH, HEIGHT, mean=1, sigma=0.018, seed=1)
    for size, strength in ((260, 0.12), (48, 0.05), (7, 0.05)):
        texture += pyvips.Image.perlin(WIDTH, HEIGHT, cell_size=size, seed=size) * strength
    return texture.copy_memory()


def _ground() -> str:
    across = 2 * EXTENT
    roads = "".join(
        _box(0, y, across, 34, "#505459")
        + f'<path d="M{-EXTENT} {y}h{across}" stroke="#d8d4c2" stroke-dasharray="14 16"/>'
        for y in ROADS
    )
    sea, land = (
        _box(0, -EXTENT / 2, across, EXTENT, "url(#sea)"),
        _box(0, EXTENT / 2, across, EXTENT, "#a9a79e"),
    )
    return sea + land + _box(0, 2, across, 5, "#d2cfc4") + roads


def _placed(thing: Thing, rng: Random) -> str:
    def at(offset: float, content: str) -> str:
        move = f"translate({thing.x + offset:.1f} {thing.y + offset:.1f})"
        return f'<g transform="{move} rotate({thing.degrees:.1f})">{content}</g>'

    if thing.kind in _GROUNDS:
        return at(0, _box(0, 0, thing.length, thing.width, _GROUNDS[thing.kind], 5))
    body = at(0, _PAINTERS[thing.kind](thing.length, thing.width, rng))
    if thing.kind in ("wake", "bays"):
        return body
    silhouette = _SILHOUETTES.get(thing.kind, _block)(thing.length, thing.width, "#0a142059")
    return at(_SHADOW_LENGTHS.get(thing.kind, 1.5), silhouette) + body


def _box(x: float, y: float, length: float, width: float, fill: str, round: float = 0) -> str:
    corner = f'x="{x - length / 2:.1f}" y="{y - width / 2:.1f}"'
    return f'<rect {corner} width="{length:.1f}" height="{width:.1f}" rx="{round}" fill="{fill}"/>'


def _block(length: float, width: float, fill: str) -> str:
    return _box(0, 0, length, width, fill)


def _disc(length: float, width: float, fill: str) -> str:
    return f'<ellipse rx="{length / 2:.1f}" ry="{width / 2:.1f}" fill="{fill}"/>'


def _hull(length: float, width: float, fill: str) -> str:
    end, side = length / 2, width / 2
    bow, bulge = end - 1.2 * width, end - 0.3 * width
    return (
        f'<path fill="{fill}" d="M{-end} {-side * 0.7}L{-end + side} {-side}H{bow}'
        f"Q{bulge} {-side} {end} 0Q{bulge} {side} {bow} {side}"
        f'H{-end + side}L{-end} {side * 0.7}Z"/>'
    )


def _containers(length: float, width: float, rng: Random) -> str:
    columns, rows = int(length / 21), int(width / 8.5)
    places = (
        (c - (columns - 1) / 2, r - (rows - 1) / 2) for c in range(columns) for r in range(rows)
    )
    return "".join(_box(21 * c, 8.5 * r, 20, 7.7, rng.choice(_PAINTS[:7])) for c, r in places)


def _ship(length: float, width: float, rng: Random) -> str:
    deck = rng.choice(("#8a4436", "#4e6e5c", "#69737d"))
    if rng.random() < 0.5:
        cargo = _containers(0.66 * length, 0.86 * width, rng)
    else:
        hatches = (n * 0.135 * length for n in range(-2, 3))
        cargo = "".join(_box(x, 0, 0.11 * length, 0.6 * width, "#ffffff45", 1) for x in hatches)
    stern = -0.39 * length
    return (
        _hull(length, width, "#d9d8d0")
        + _hull(length - 4, width - 3, deck)
        + cargo
        + _box(stern + 3, 2, 0.08 * length, 0.85 * width, "#00000050")
        + _box(stern, 0, 0.08 * length, 0.85 * width, "#f4f3ee", 1.5)
        + _box(stern - 3, 0, 6, 8, "#30343b", 2)
    )


def _boat(length: float, width: float, rng: Random) -> str:
    return (
        _hull(length, width, "#f6f5f0")
        + _box(
            -0.33 * length, 0, 0.22 * length, 0.66 * width, rng.choice(("#c2a276", "#2f6690")), 1
        )
        + _box(0, 0, 0.34 * length, 0.62 * width, "#3a4a58", 2.5)
        + _box(-0.04 * length, 0, 0.25 * length, 0.54 * width, "#e4e6e4", 1.5)
    )


def _wake(length: float, width: float, rng: Random) -> str:
    tail, spread = -length * rng.uniform(1.6, 2.2), 1.3 * width
    fan = f"M{length / 2} 0L{tail} {-spread}L{-length} 0L{tail} {spread}Z"
    return f'<path fill="url(#foam)" d="{fan}"/>'


def _pier(length: float, width: float, rng: Random) -> str:
    deck = "#b79f78" if width < 15 else "#aeaca3"
    return _block(length, width, "#d2cfc4") + _block(length - 2, width - 3, deck)


def _tank(length: float, width: float, rng: Random) -> str:
    rim = _disc(length, width, "#8d9293") + _disc(length - 3, width - 3, "url(#dome)")
    return rim + _box(length / 4, 0, length / 2, 1.5, "#8d9293") + _disc(7, 7, "#8d9293")


def _warehouse(length: float, width: float, rng: Random) -> str:
    roof = _block(length, width, rng.choice(("#c9ced1", "#7f9db3", "#b06a55", "#dcdad2")))
    ribs = "".join(
        _box(x, 0, 1, width, "#00000018") for x in range(-int(length / 2), int(length / 2), 6)
    )
    lights = "".join(_box(n * length / 5, -width / 4, 7, 18, "#ffffff80") for n in range(-2, 3))
    return roof + _box(0, width / 4, length, width / 2, "#00000026") + ribs + lights


def _truck(length: float, width: float, rng: Random) -> str:
    cab = _box(length / 2 - 4, 0, 8, width - 1, rng.choice(_PAINTS), 2)
    return cab + _box(-4.5, 0, length - 9, width, rng.choice(("#f1f0ea", "#dcdad2", "#2f6690")))


def _car(length: float, width: float, rng: Random) -> str:
    colour = rng.choice(_PAINTS)
    body, glass = (
        _box(0, 0, length, width, colour, 2.2),
        _box(-0.7, 0, 9, width - 1.6, "#1d2630", 1),
    )
    return body + glass + _box(-1, 0, 4.6, width - 1.6, colour)


def _bays(length: float, width: float, rng: Random) -> str:
    half = int(length / 2)
    return "".join(_box(x, 0, 0.8, width, "#ffffff70") for x in range(-half, half + 1, 12))


_SILHOUETTES = {"ship": _hull, "boat": _hull, "storage-tank": _disc, "tree": _disc}
_PAINTERS: dict[str, Callable[[float, float, Random], str]] = {
    "ship": _ship,
    "boat": _boat,
    "wake": _wake,
    "pier": _pier,
    "containers": _containers,
    "storage-tank": _tank,
    "warehouse": _warehouse,
    "truck": _truck,
    "car": _car,
    "bays": _bays,
    "tree": lambda length, width, rng: _disc(length, width, "url(#crown)"),
}
