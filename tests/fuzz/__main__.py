"""Fuzzes the parsers with atheris: python -m tests.fuzz [--seconds N] [TARGET]...

An input that breaks a property is saved in build/fuzz/, and the exit status is 1.
"""

import argparse
import io
import random
import re
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr
from pathlib import Path

import atheris

# atheris names each module that it instruments.
with redirect_stderr(io.StringIO()), atheris.instrument_imports(include=["gateway"]):
    from tests.fuzz.seeds import ODD_VALUES, SEEDS
    from tests.fuzz.targets import TARGETS

FINDINGS = Path("build/fuzz")

_VALUE = re.compile(rb'(?<=[>=,:|"])[^<>;,|&"]*')
_ELEMENT = re.compile(rb"(?=(<(\w+)[ >].*?</\2>))", re.DOTALL)


def mutate(data, max_size, seed):
    """Changed bytes seldom leave XML well-formed, so also change whole values and elements."""
    chance = random.Random(seed)
    values, elements = list(_VALUE.finditer(data)), list(_ELEMENT.finditer(data))
    if not values or chance.random() < 0.3:
        return atheris.Mutate(data, max_size)
    if elements and chance.random() < 0.3:
        start, end = chance.choice(elements).span(1)
        other = chance.choice(elements)[1]
        new = chance.choice([b"", other, data[start:end] + other])
    else:
        start, end = chance.choice([each for each in values if each[0]] or values).span()
        new = chance.choice([atheris.Mutate(data[start:end], 64), chance.choice(ODD_VALUES)])
    return (data[:start] + new + data[end:])[:max_size]


def fuzz(name, seconds, corpus):
    """libFuzzer ends the process itself."""
    for number, seed in enumerate(SEEDS[name]):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = {
        "max_total_time": seconds,
        "max_len": max(4096, 2 * max(map(len, SEEDS[name]))),
        "timeout": 10,
        "print_final_stats": 1,
        "artifact_prefix": f"{FINDINGS}/{name}-",
    }
    arguments = [sys.argv[0], str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup(arguments, TARGETS[name], custom_mutator=mutate)
    atheris.Fuzz()


def run(name, seconds):
    with tempfile.TemporaryDirectory() as corpus:
        options = [name, f"--seconds={seconds}", f"--corpus={corpus}"]
        command = [sys.executable, "-m", "tests.fuzz", *options]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    executions = re.search(r"number_of_executed_units: (\d+)", result.stderr)
    if result.returncode or not executions:
        print(f"{name:12} FAILED", result.stdout[-4000:], result.stderr[-1000:], sep="\n")
        return False
    print(f"{name:12} {int(executions[1]):>10,} executions", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=60, help="for each target")
    parser.add_argument("--corpus", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.targets) - TARGETS.keys():
        parser.error(f"there is no target {min(unknown)}, only {', '.join(TARGETS)}")
    if options.seconds < 1:
        parser.error("--seconds must be at least 1")
    FINDINGS.mkdir(parents=True, exist_ok=True)
    if options.corpus:
        fuzz(options.targets[0], options.seconds, options.corpus)
    failed = [name for name in options.targets or TARGETS if not run(name, options.seconds)]
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
