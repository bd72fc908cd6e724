"""`python -m bench [MEASURE ...]`. Each measure runs in a process of its own."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from bench.figures import measured
from bench.report import line, write_docs
from tests.harness.offline import aws_variables

MEASURES = (
    "conversion",
    "delivery",
    "latency",
    "calls",
    "cold_start",
    "memory",
    "growth",
    "cost",
    "worker",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help=", ".join(MEASURES))
    parser.add_argument("--write", action="store_true", help="put the figures in the docs")
    options = parser.parse_args()
    if options.write and options.measures:
        parser.error("--write needs every measure")
    if unknown := set(options.measures) - set(MEASURES):
        parser.error(f"there is no measure named {min(unknown)}")
    for name in list(os.environ):
        if name.startswith(("AWS_", "MULTITAKE_")) or name.endswith(("_KEY", "_API_TOKEN")):
            del os.environ[name]
    os.environ.update(aws_variables())
    figures = []
    for name in options.measures or MEASURES:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            for figure in process.submit(measured, name).result():
                figures.append(figure)
                print(line(figure), flush=True)
    if options.write:
        write_docs(figures)
    return any(figure.missed for figure in figures)


if __name__ == "__main__":
    sys.exit(main())
