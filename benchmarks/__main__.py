"""Run the benchmarks that are named, or those of speed: ``python -m benchmarks explosive``."""

import importlib
import sys

SPEED = ("explosive", "lppl", "startup")
NAMES = (*SPEED, "explosive_accuracy", "monitor_accuracy", "lppl_accuracy")

if __name__ == "__main__":
    for name in sys.argv[1:] or SPEED:
        if name not in NAMES:
            sys.exit(f"There is no benchmark {name!r}; choose from {', '.join(NAMES)}.")
        print(f"\n== {name}")
        importlib.import_module(f"benchmarks.{name}").main()
