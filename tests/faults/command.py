"""`python -m tests.faults`: a crash at every call of every flow, then seeded storms."""

import argparse
import atexit
import gc
import logging
import multiprocessing
import os
import random
import re
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.faults import guards


def arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.faults", description=__doc__)
    add = parser.add_argument
    add("runs", nargs="*", help="replay these runs alone, and list their calls")
    add("--flows", help="only these flows, with commas between them")
    add("--at", default="", help="crash only where this matches, as in 'after api .* PutItem'")
    add("--crashes", type=int, help="a seeded sample of this many crashes; all by default")
    add("--storms", type=int, default=500)
    add("--seed", type=int, default=0, help="of the sample, and of the first storm")
    add("--processes", type=int, default=os.cpu_count())
    add("--without", choices=guards.GUARDS, help="remove a guard, and stop at the first failure")
    return parser.parse_args()


def prepare(without, quiet=True):
    if without:
        guards.remove(without)
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if quiet:
        # Handlers log each injected fault as an error.
        logging.disable(logging.CRITICAL)


def run(name):
    from tests.faults import runs

    return runs.run(name)


def crashes_of(calm_runs, options):
    names = [
        f"{report.name}:{number}:{side}"
        for report in calm_runs
        for number, call in enumerate(report.calls)
        for side in ("before", "after")
        if re.search(options.at, f"{side} {call}")
    ]
    if calm_runs:
        print(
            f"{len(calm_runs)} flows make {sum(len(r.calls) for r in calm_runs)} calls", flush=True
        )
    random.Random(options.seed).shuffle(names)
    return names[: options.crashes]


def judge(title, reports, options):
    """Prints each failure as it comes. Returns the reports."""
    seen, counts = [], Counter()
    for report in reports:
        seen.append(report)
        counts += report.counts
        flow, *point = report.name.split(":")
        point = [] if flow == "storm" else point
        if len(point) == 2 and not report.broken and not report.counts["killed invocations"]:
            report.broken.append(f"{flow} did not make the same calls again, so nothing was killed")
        if report.broken:
            at = f" ({point[1]} {report.calls[int(point[0])]})" if len(point) == 2 else ""
            print(f"FAILED{at}. Replay it: python -m tests.faults {report.name}")
            print(*report.broken, sep="\n", flush=True)
            if options.without:
                raise SystemExit(1)
    if seen:
        print(f"{title}: {len(seen)} runs, {sum(bool(r.broken) for r in seen)} failed")
        print("".join(f"  {name}: {n}\n" for name, n in sorted(counts.items())), end="", flush=True)
    return seen


def main():
    options = arguments()
    prepare(options.without, quiet=not options.runs)
    from tests.faults.flows import FLOWS

    if options.runs:
        reports = judge("replays", map(run, options.runs), options)
        for report in reports:
            print(*(f"{number:4} {call}" for number, call in enumerate(report.calls)), sep="\n")
        return reports
    flows = options.flows.split(",") if options.flows else list(FLOWS)
    among = f":{options.flows}" if options.flows else ""
    storms = [f"storm:{options.seed + number}{among}" for number in range(options.storms)]
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(options.processes, context, prepare, [options.without])
    try:
        calm = judge("calm", pool.map(run, flows * (options.crashes != 0)), options)
        crashed = judge("crashes", pool.map(run, crashes_of(calm, options)), options)
        return calm + crashed + judge("storms", pool.map(run, storms), options)
    finally:
        pool.shutdown(cancel_futures=True)
