"""Random documents whose elements lie on a small grid, so that they often touch or tie."""

import math

from tests.random_documents import WORDS

META = 'xmlns:m="urn:prtkq:meta"'


def scene(body, attributes="", tag="image"):
    return f'<{tag} {META} m:tag-words="no" {attributes}>{body}</{tag}>'


def thing(words, x, y, probability=1, size=0, inside=""):
    box = f"{x!r} {y!r} {x + size!r} {y + size!r}"
    return f'<object prob="{probability}" m:bbox="{box}">{words}{inside}</object>'


def outline(words, corners):
    spelled = " ".join(repr(float(value)) for corner in corners for value in corner)
    return f'<object m:polygon="{spelled}">{words}</object>'


def star(rng, x, y, radius, corners):
    """A simple polygon, seldom convex."""
    angles = [(n + 0.8 * rng.random()) * math.tau / corners for n in range(corners)]
    lengths = [radius * rng.uniform(0.2, 1) for _ in angles]
    return [
        (x + r * math.cos(a), y + r * math.sin(a)) for a, r in zip(angles, lengths, strict=True)
    ]


def random_map(rng, nodes=11, attributes=""):
    """Containers' boxes say nothing of their children, and some elements have no shape."""
    budget, tag = [nodes], rng.choice(["n", "n", "n", "ocr"])
    attributes += f' {META} prob="{rng.choice([1, 1, 0.9])}"'
    attributes += ' m:tag-words="no"' * (rng.random() < 0.8)
    return f"<{tag} {attributes}{_shape(rng)}>{_content(rng, 'element', budget, 0)}</{tag}>"


def _content(rng, kind, budget, depth):
    count = min(budget[0], rng.randint(0 if depth else 2, 4))
    budget[0] -= count
    body = _words(rng, 0.35) if kind == "element" else ""
    for chance in _chances(rng, count, kind == "mux"):
        child = rng.choice(
            ["element"] * 6 + ["ind", "mux", "mux"] + ["choice"] * (kind == "element")
        )
        if child == "choice":
            readings = "".join(
                f'<poss prob="{share}">{_words(rng, 0.4)}</poss>'
                for share in _chances(rng, 2, True)
            )
            body += f"<prob>{readings}</prob>"
        else:
            tag = rng.choice(["n", "m", "page"]) if child == "element" else child
            shape = _shape(rng) if child == "element" else ""
            body += (
                f'<{tag} prob="{chance}"{shape}>{_content(rng, child, budget, depth + 1)}</{tag}>'
            )
        body += _words(rng, 0.05) if kind == "element" else ""
    return body


def _chances(rng, count, are_exclusive):
    if not are_exclusive:
        return [rng.choice([1, 1, 0.5, rng.randint(0, 20) / 20]) for _ in range(count)]
    cuts = sorted(rng.choice([20, *range(21)]) for _ in range(count))
    return [(b - a) / 20 for a, b in zip([0, *cuts], cuts, strict=False)]


def _words(rng, share):
    return "".join(f" {word} " for word in WORDS[:3] if rng.random() < share)


def _shape(rng):
    x, y, kind = rng.randint(0, 9), rng.randint(0, 9), rng.random()
    box = f' m:bbox="{x} {y} {x + rng.randint(1, 3)} {y + rng.randint(1, 3)}"'
    if kind < 0.6:
        return box if kind > 0.1 else ""
    corners = star(rng, rng.randint(0, 9), rng.randint(0, 9), 4, rng.randint(3, 8))
    polygon = " ".join(f"{value:.3f}" for corner in corners for value in corner)
    return f' m:polygon="{polygon}"' + box * (kind < 0.7)


def random_near(rng):
    """Keywords, and those of `without`."""
    forms = [*WORDS[:3]] * 3 + ["ab|bd", "ab-ac", "a*", "zz|bd ac"]
    keywords = rng.choices(forms, k=rng.choice([1, 2, 2, 2, 3, 3, 4]))
    return keywords, rng.sample(sorted(set(forms)), rng.choice([0, 0, 0, 1, 1, 2]))
