"""The ways in which people write a probability."""

import re

_NUMBER = re.compile(r"([+-]?(?:\d++[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(%?)", re.ASCII)


def parse_number(text: str) -> tuple[float | None, bool]:
    """The number in `0.85`, `0,85`, `85%` or `8.5e-1`, if any, and whether it is a percentage."""
    match = _NUMBER.fullmatch(" ".join(text.split()))
    return (float(match[1].replace(",", ".")), bool(match[2])) if match else (None, False)


def parse_probability(text: str, scale: float = 1) -> float:
    """`scale` is certainty, except in a percentage. The ValueError completes "the value ..."."""
    if not text.strip():
        raise ValueError("is empty; write a probability from 0 to 1, or leave the attribute out")
    number, is_percentage = parse_number(text)
    if number is None:
        raise ValueError("is not a number; write a probability such as 0.85 or 85%")
    if 0 <= (value := number / (100 if is_percentage else scale)) <= 1:
        return abs(value)
    if is_percentage or number < 0:
        raise ValueError("is not between 0 and 1")
    hint = "if it has another scale, give the value that means certainty as --score-scale"
    if number <= 100:
        hint = f"for a percentage write {text.strip()}%, or pass --score-scale 100"
    raise ValueError(f"is not between 0 and {scale:g}; {hint}")
