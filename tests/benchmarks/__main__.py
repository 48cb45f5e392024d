"""`python -m tests.benchmarks [NAME …]` runs the benchmarks. Each checks its own answers."""

import sys
from importlib import import_module

NAMES = (
    "suite",
    "loops",
    "handlers",
    "entry",
    "peers",
    "compiling",
    "depth",
    "building",
    "normalisation",
    "proving",
    "static_types",
    "concurrency",
    "exploring",
    "programs",
    "requests",
    "inference",
    "spellings",
    "answers",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"no benchmark is called {', '.join(sorted(unknown))}; there are {', '.join(NAMES)}")
for name in sys.argv[1:] or NAMES:
    import_module(f"tests.benchmarks.{name}").main()
    print()
