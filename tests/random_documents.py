"""Random probabilistic documents and queries, drawn from a few words so that they often meet."""

WORDS = ["ab", "ac", "bd", "be", "cf"]


def random_document(rng, nodes=10, words=WORDS):
    budget = [nodes - 1]
    return _element(rng, "element", rng.choice([1, 1, 1, 0.9]), budget, words, 0)


def _element(rng, kind, probability, budget, words, depth):
    count = min(budget[0], rng.randint(0 if depth else 2, 3 + budget[0] // 20) if depth < 9 else 0)
    budget[0] -= count
    if kind == "mux":
        cuts = sorted(rng.randint(0, 20) for _ in range(count))
        cuts[-1:] = [20] if cuts and rng.random() < 0.4 else cuts[-1:]
        chances = [(b - a) / 20 for a, b in zip([0, *cuts], cuts, strict=False)]
    else:
        chances = [rng.choice([1, 1, 0.5, rng.randint(0, 20) / 20]) for _ in range(count)]

    def text(share):
        return " ".join(w for w in words if rng.random() < share) if kind == "element" else ""

    body = text(0.3)
    for chance in chances:
        child = rng.choice(["element", "element", "element", "ind", "mux", "mux"])
        body += _element(rng, child, chance, budget, words, depth + 1) + text(0.06)
    tag = rng.choice(["n", "m", "n", "m", words[0]]) if kind == "element" else kind
    attributes = f' prob="{probability}"' if probability != 1 else ""
    if kind == "element" and rng.random() < 0.1:
        attributes += f' note="{rng.choice(words)}"'
    return f"<{tag}{attributes}>{body}</{tag}>"


def random_keywords(rng, most=5, words=WORDS):
    """Distinct keywords of every form."""
    keywords = []
    for word in rng.sample(words, rng.choice([1, 2, 2, 2, 3, 3, 4, 5][: most + 3])):
        other = rng.choice([w for w in words if w != word])
        pair = sorted([word, other])
        forms = [word] * 6 + ["|".join(pair), "-".join(pair), word[0] + "*"]
        forms += [f"{word} {other[0]}*|zz"]
        keywords.append(rng.choice(forms))
    return list(dict.fromkeys(keywords))
