"""`python -m tests.soak`."""

import argparse
import asyncio
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from tests.soak import planted, report, scenario
from tests.soak.plan import ORGANIZATIONS, Options
from tests.soak.server import Broken

FEWEST_SLOTS = 20


def parse(arguments: list[str]) -> Options:
    parser = argparse.ArgumentParser(
        prog="python -m tests.soak",
        description="Load a local stack, kill it, flood it, and audit what it did.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add, default = parser.add_argument, Options()
    add("--slots", type=int, default=default.slots, help="images to ask for")
    add("--sockets", type=int, default=default.sockets, help="clients that watch")
    add("--kills", type=int, default=default.kills, help="kill -9 restarts")
    add("--seed", type=int, default=default.seed, help="draws the requests, kills and reconnects")
    add("--deadline", type=float, default=default.deadline, help="seconds for the whole run")
    add("--outage", action="store_true", help="two providers, one down for the middle third")
    add("--plant", action="append", choices=planted.FAULTS, help="a fault for the soak to find")
    given = vars(parser.parse_args(arguments))
    for name, least in (("slots", FEWEST_SLOTS), ("sockets", len(ORGANIZATIONS)), ("kills", 0)):
        if given[name] < least:
            parser.error(f"--{name} must be at least {least}")
    given["plant"] = ",".join(given["plant"] or ()) or None
    return Options(**given)


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    scratch = Path(tempfile.mkdtemp(prefix="multitake-soak-"))
    try:
        if report.show(asyncio.run(scenario.run(options, scratch))):
            shutil.rmtree(scratch)
            return 0
    except Broken as error:
        print(error)
    except KeyboardInterrupt:
        print("Interrupted.")
    print(f"Failed with --seed {options.seed}. The data folder and the log are in {scratch}.")
    return 1


if __name__ == "__main__":
    # Ends as Ctrl-C does, which takes the server down too.
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    sys.exit(main(sys.argv[1:]))
