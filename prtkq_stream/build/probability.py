"""The ways in which people write a probability."""

import re

_PROBABILITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(%?)", re.ASCII)


def parse_probability(text: str) -> float:
    """Read `0.85`, `0,85`, `85%` or `8.5e-1`. The ValueError completes "the value ..."."""
    spelling = " ".join(text.split())
    if not spelling:
        raise ValueError("is empty; write a probability from 0 to 1, or leave the attribute out")
    match = _PROBABILITY.fullmatch(spelling)
    if not match:
        raise ValueError("is not a number; write a probability such as 0.85 or 85%")
    value = float(match[1].replace(",", ".")) / (100 if match[2] else 1)
    if not 0 <= value <= 1:
        hint = f"; for a percentage write {match[1]}%" if 1 < value <= 100 and not match[2] else ""
        raise ValueError(f"is not between 0 and 1{hint}")
    return abs(value)
