"""Synthetic documents, and the library's answers to hold the daemon's against."""

import os
import random

from prtkq_stream import Index

NORTH = b"""<region name="north"><area>
  <building prob="0.5">library</building>
  <mux><object prob="0.5">heliport</object><object prob="0.3">hazard building</object></mux>
  <ind prob="0.9"><a prob="0.4">road</a><b>bridge</b></ind>
</area></region>"""
MUX_OVER_ONE = b"<r>\n<mux><a prob='0.7'/><b prob='0.6'/></mux></r>"
WORDS = ("ship", "boat", "tank", "crane", "bridge", "building")


def saying(text):
    return f"<note>{text}</note>".encode()


def scene(rng):
    def thing(most):
        return f'<thing prob="{rng.uniform(0.1, most):.2f}">{rng.choice(WORDS)}</thing>'

    blocks = (
        f"<block>{thing(1)}{thing(1)}<mux>{thing(0.5)}{thing(0.5)}</mux></block>" for _ in range(4)
    )
    return f"<scene>{''.join(blocks)}</scene>".encode()


def scenes(count, seed=1):
    rng = random.Random(seed)
    return [(f"scene-{number}", scene(rng)) for number in range(count)]


def library_index(folder, documents):
    index = Index.open(folder / "library.idx", writable=True)
    for name, xml in documents:
        index.add(xml, id=name)
    return index


def answers(result):
    """Comparable across indexes, whose sums may differ in the last bit."""
    fields = result if isinstance(result, dict) else result.to_dict()
    rounded = [
        {name: round(value, 9) if isinstance(value, float) else value for name, value in a.items()}
        for a in fields["answers"]
    ]
    return fields["total"], rounded


def with_fault(folder, source):
    """Environment in which `source` runs as each of the daemon's processes starts."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(source)
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.getenv("PYTHONPATH")]))}
