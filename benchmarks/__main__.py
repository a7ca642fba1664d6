"""python -m benchmarks [PART ...]. See docs/reference/performance.md. It needs Linux."""

import argparse
import importlib
import tempfile
from pathlib import Path

PARTS = ("startup", "nights", "linking", "crowds", "pages", "serving", "risk", "brief", "geocoding", "scale")

parser = argparse.ArgumentParser(description="Time seisync on synthetic data, and score its geocoder.")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all but scale)")
parts = parser.parse_args().parts or PARTS[:-1]
if not set(parts) <= set(PARTS):
    parser.error(f"the parts are {', '.join(PARTS)}")
for part in parts:
    with tempfile.TemporaryDirectory(prefix="seisync-bench-") as scratch:
        importlib.import_module(f"benchmarks.{part}").measure(Path(scratch))
