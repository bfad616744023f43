"""Run the benchmarks that are named, or all of them: ``python -m benchmarks explosive``."""

import importlib
import sys

NAMES = ("explosive", "startup")

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"There is no benchmark {name!r}; choose from {', '.join(NAMES)}.")
    print(f"\n== {name}")
    importlib.import_module(f"benchmarks.{name}").main()
