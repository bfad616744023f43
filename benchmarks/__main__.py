"""Run the benchmarks that are named, or those of speed: ``python -m benchmarks explosive``.

A benchmark is a module of this folder with a ``main`` function.
"""

import importlib
import sys
from pathlib import Path

SPEED = ("explosive", "lppl", "startup")
NAMES = sorted(
    path.stem
    for path in Path(__file__).parent.glob("[a-z]*.py")
    if "\ndef main(" in path.read_text("utf-8")
)

if __name__ == "__main__":
    for name in sys.argv[1:] or SPEED:
        if name not in NAMES:
            sys.exit(f"There is no benchmark {name!r}; choose from {', '.join(NAMES)}.")
        print(f"\n== {name}")
        importlib.import_module(f"benchmarks.{name}").main()
