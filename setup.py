"""Compiles every Cython module; the rest of the package is described in pyproject.toml."""

import os
from pathlib import Path

import lxml
from Cython.Build import cythonize
from setuptools import Extension, setup

# Without fused multiply-adds, every machine derives the same index bytes from a document.
FLAGS = ["-O2", "-g0", "-ffp-contract=off", "-Wno-unused-function"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "cdivision": True,
    "auto_pickle": False,
}

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=lxml.get_include(),
        extra_compile_args=FLAGS,
    )
    for source in sorted(Path("prtkq_stream").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(extensions, build_dir="build/cython", compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
