"""Between a block's body and its stored form: compressed if it is of such a kind, and sealed."""

import threading
from collections.abc import Mapping

import zstandard

from prtkq_stream.segment.stored.damage import malformed
from prtkq_stream.segment.stored.names import COMPRESSED
from prtkq_stream.segment.stored.seal import seal, unseal

_LEVEL = 1
# No block grows more: the densest that zstd writes is 128 KiB in four bytes.
_GREATEST_RATIO = 2**15


class _Codecs(threading.local):
    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(_LEVEL)
        self.decompressor = zstandard.ZstdDecompressor()


_codecs = _Codecs()


def encode(bodies: Mapping[bytes, bytes]) -> dict[bytes, bytes]:
    blocks = dict(bodies)
    if names := [name for name, body in bodies.items() if body and name.startswith(COMPRESSED)]:
        # In one call, since getting the GIL back from a parser takes longer than compressing.
        frames = _codecs.compressor.multi_compress_to_buffer([bodies[name] for name in names])
        blocks.update((name, frames[index].tobytes()) for index, name in enumerate(names))
    return {name: seal(name, block) for name, block in blocks.items()}


def decode(name: bytes, block: bytes) -> bytes:
    body = unseal(name, block)
    if not (body and name.startswith(COMPRESSED)):
        return body
    try:
        if 0 < zstandard.frame_content_size(body) <= _GREATEST_RATIO * len(body):
            return _codecs.decompressor.decompress(body)
    except zstandard.ZstdError:
        pass
    raise malformed("a compressed block")
