"""The hardware and software that a run's figures belong to."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks.findings import Row


def describe_machine() -> Row:
    packages = ("prtkq-stream", "lxml", "rocksdict", "tantivy", "aiokafka", "noida-db")
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory, GB": psutil.virtual_memory().total / 1e9,
        "load at the start": os.getloadavg()[0],
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "packages": ", ".join(f"{name} {version(name)}" for name in packages),
    }


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    model = listing.exists() and re.search(r"model name\s*: (.+)", listing.read_text())
    return model[1] if model else platform.processor() or platform.machine()
