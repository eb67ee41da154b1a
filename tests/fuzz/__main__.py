"""Runs numbered cases. A case's target and number say all about it, so any can be run again."""

import argparse
import faulthandler
import logging
import os
import random
import resource
import signal
import subprocess
import sys
import time
import traceback
import warnings
from collections import Counter
from itertools import count

from tests.fuzz import inputs, stored

# Each has its share of the time.
TARGETS = {
    stored.unnoticed: 1,
    stored.resealed: 9,
    stored.format_1: 3,
    inputs.markup: 3,
    inputs.scanner: 0.5,
    inputs.words: 0.5,
    inputs.detections: 3,
}
_BY_NAME = {target.__name__: target for target in TARGETS}
_CPU_SECONDS_OF_A_HANG = 20
_MEMORY_BYTES = 4 * 2**30


def run_cases(name, first, seconds):
    """Prints each case's number before it starts, in case it is the last."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("error", RuntimeWarning)
    faulthandler.register(signal.SIGPROF, chain=True)
    if "PRTKQ_SANITIZED" not in os.environ:  # the sanitizers see to both
        faulthandler.enable()
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    started, failures = time.process_time(), Counter()
    for number in count(first):
        print(number, flush=True)
        signal.setitimer(signal.ITIMER_PROF, _CPU_SECONDS_OF_A_HANG)
        try:
            _BY_NAME[name](random.Random(number))
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            failures[place.filename, place.lineno] += 1
            if failures[place.filename, place.lineno] == 1:
                print(f"FAILED {name} {number}\n{traceback.format_exc(-4)}", file=sys.stderr)
        if time.process_time() - started >= seconds:
            break
    return 2 * bool(failures)


def fuzz(name, first, seconds):
    """Goes on past crashes, in a new process. Returns whether all was well."""
    number, is_well, started = first, True, _cpu_seconds()
    while True:
        left = seconds - (_cpu_seconds() - started)
        options = ["--first", str(number), "--seconds", str(left), "--in-process"]
        done = subprocess.run(
            [sys.executable, "-m", "tests.fuzz", name, *options], stdout=subprocess.PIPE
        )
        number = int(done.stdout.split()[-1]) + 1
        is_well &= done.returncode == 0
        if done.returncode not in (0, 2):
            print(f"CRASHED {name} {number - 1}: status {done.returncode}", file=sys.stderr)
        if done.returncode in (0, 2) or _cpu_seconds() - started >= seconds:
            print(
                f"{name}: cases {first} to {number - 1}: {'well' if is_well else 'FAILED'}",
                flush=True,
            )
            return is_well


def _cpu_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main():
    parser = argparse.ArgumentParser("python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help=", ".join(_BY_NAME) + "; by default all")
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument("--seconds", type=float, default=0, help="of CPU in all; 0 for one case")
    parser.add_argument("--in-process", action="store_true", help="one target, up to a crash")
    asked = parser.parse_args()
    if asked.in_process:
        return run_cases(*asked.targets, asked.first, asked.seconds)
    shares = {name: TARGETS[_BY_NAME[name]] for name in asked.targets or _BY_NAME}
    unit = asked.seconds / sum(shares.values())
    outcomes = [fuzz(name, asked.first, share * unit) for name, share in shares.items()]
    return not all(outcomes)


if __name__ == "__main__":
    sys.exit(main())
