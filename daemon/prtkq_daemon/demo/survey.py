"""A synthetic aerial survey. No place, object or probability in it is real."""

import random
from collections.abc import Iterator

from lxml import etree

_PASSES = 4

# What a detector sees in each district. Names joined by "/" are rival readings of one object.
_SIGHTS = {
    "harbour": ("ship/boat", "storage tank", "crane", "warehouse building", "hazard drums/crates"),
    "airfield": ("cargo plane/airliner", "hangar building", "fuel truck/cargo truck", "heliport"),
    "old-town": ("school building", "library building", "car/van", "hazard rubble/market stall"),
    "rail-yard": ("tank wagon/box wagon", "cargo truck", "signal tower", "hazard spill/puddle"),
    "farmland": ("barn building", "tractor/pickup truck", "silo/storage tank", "pond"),
    "riverside": ("bridge", "boat/barge", "road", "hazard flooding/shadow", "mill building/ruin"),
}


def survey() -> Iterator[tuple[str, bytes]]:
    """Each image's id and XML. Always the same."""
    rng = random.Random(7)
    for district in _SIGHTS:
        for number in range(1, _PASSES + 1):
            image = etree.Element("image", district=district, source="synthetic")
            sights = rng.sample(_SIGHTS[district], len(_SIGHTS[district]))
            for neighbours in (sights[:3], sights[3:]):
                block = etree.SubElement(image, "block")
                for sight in neighbours:
                    _add_object(block, sight.split("/"), rng)
            yield f"{district}-{number}", etree.tostring(image)


def _add_object(block: etree._Element, readings: list[str], rng: random.Random) -> None:
    parent = etree.SubElement(block, "mux") if len(readings) > 1 else block
    left = 1.0
    for reading in readings:
        probability = round(left * rng.uniform(0.4, 0.98), 2)
        etree.SubElement(parent, "object", prob=str(probability)).text = reading
        left -= probability
