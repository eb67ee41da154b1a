from collections.abc import Iterator, Mapping, Sequence

def merge_words(
    sources: Sequence[tuple[list[bytes], Mapping[int, int]]],
) -> Iterator[dict[bytes, bytes]]: ...
