"""Play histories, tell those that break a rule, and tally them: `python -m tests.simulation 0-39 57`."""

import argparse
import gc
import os
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from tests.simulation.simulator import Simulator


def seeds(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("seeds", nargs="+", type=seeds, help="a seed, or a range such as 0-39")
    parser.add_argument(
        "--steps", choices=["failing", "all", "none"], default="failing", help="whose to print"
    )
    parser.add_argument(
        "--database", metavar="URL", help="a PostGIS database, which gets a schema for each seed"
    )
    arguments = parser.parse_args()
    chosen, by_rule = [seed for each in arguments.seeds for seed in each], defaultdict(list)
    gc.set_threshold(1_000_000, 30, 100)
    started = time.process_time()
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        simulator = Simulator(Path(folder))
        for seed in chosen:
            result = simulator.play(seed, arguments.database)
            if arguments.steps == "all" or (arguments.steps == "failing" and result.violations):
                print(result.story, end="\n\n", flush=True)
            else:
                print(f"Seed {seed}: {result.title}: {[*result.violations, 'sound'][0]}", flush=True)
            for rule in {violation.rule for violation in result.violations}:
                by_rule[rule].append(seed)
    print(f"{len(chosen)} histories, {(time.process_time() - started) / len(chosen):.1f} CPU seconds each")
    for rule, broken_in in sorted(by_rule.items()):
        print(f"{rule:10} {len(broken_in):4}  seeds {' '.join(map(str, broken_in))}")
    return bool(by_rule)


if __name__ == "__main__":
    sys.exit(main())
