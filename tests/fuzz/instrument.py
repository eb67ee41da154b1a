"""Builds a copy of the packages with AddressSanitizer and UBSan, in the folder given."""

import runpy
import sys
from unittest.mock import patch

from Cython.Build import cythonize
from setuptools import Extension, setup

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def build(folder):
    with patch("setuptools.setup") as described:
        runpy.run_path("setup.py")
    arguments = described.call_args.kwargs
    planted = Extension("planted", ["tests/fuzz/planted.pyx"])
    arguments["ext_modules"] += cythonize(planted, build_dir="build/cython", language_level=3)
    for extension in arguments["ext_modules"]:
        extension.extra_compile_args = [*extension.extra_compile_args, "-O1", "-g1", *SANITIZERS]
        extension.extra_link_args = SANITIZERS
    places = ["--build-lib", folder, "--build-temp", f"{folder}/objects"]
    setup(**arguments, script_name="setup.py", script_args=["--quiet", "build", *places])


if __name__ == "__main__":
    build(sys.argv[1])
