"""Whole processes: their time from launch to exit, and their memory."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

import psutil

from benchmarks.timing import seconds

PRTKQ = Path(sys.executable).with_name("prtkq")
_SAMPLE_SECONDS = 0.025

Command = Sequence[str | Path]


@dataclass(frozen=True, slots=True)
class Cost:
    seconds: float
    peak_bytes: int


def run_seconds(command: Command) -> float:
    return seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))


def run_watched(command: Command) -> Cost:
    """Also samples the resident memory of the process and all its descendants, summed."""
    start = time.perf_counter()
    samples = [0]
    exited = Event()

    def watch(pid: int) -> None:
        while not exited.wait(_SAMPLE_SECONDS):
            with suppress(psutil.NoSuchProcess):
                samples.append(sum(member.memory_info().rss for member in _family(pid)))

    with running(command) as child:
        Thread(target=watch, args=(child.pid,)).start()
        try:
            if child.wait():
                raise subprocess.CalledProcessError(child.returncode, command)
        finally:
            exited.set()
        return Cost(time.perf_counter() - start, max(samples))


def cpu_seconds(pid: int) -> float:
    """So far, of a process and its living descendants."""
    return sum(sum(member.cpu_times()[:2]) for member in _family(pid))


def _family(pid: int) -> list[psutil.Process]:
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)]


@contextmanager
def running(command: Command, log: Path | None = None) -> Iterator[subprocess.Popen[bytes]]:
    with (log or Path(os.devnull)).open("ab") as out:
        child = subprocess.Popen(command, stdout=out, stderr=out if log else None)
    try:
        yield child
    finally:
        child.terminate()
        try:
            child.wait(15)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def index_command(source: Path, folder: Path) -> Command:
    """Clears the folder, so that the command builds from nothing."""
    shutil.rmtree(folder, ignore_errors=True)
    return [PRTKQ, "index", source, "--index", folder]
