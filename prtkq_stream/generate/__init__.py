"""Makes probabilistic XML of any size from ordinary XML, for experiments and benchmarks."""

from prtkq_stream.generate.generator import Generated, generate

__all__ = ["Generated", "generate"]
