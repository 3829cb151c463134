"""Seeds a workspace of each size, measures a binary in turns with its baselines, and prints tables. Linux only."""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import administration
import decisions
from figures import Figure, table
from growth import growth
from installation import Installation, seeded

# In tenths of the base size.
SIZES = {"tenth": 1, "base": 10, "tenfold": 100}


def works(remit: Installation, size: str) -> Iterator[Figure]:
    yield from decisions.single(remit)
    yield from administration.matrix(remit)
    yield from decisions.batch(remit)
    yield from decisions.readable(remit)
    yield from administration.sharing(remit)
    yield from administration.memory(remit)
    if size == "base":
        yield from administration.export(remit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--size", action="append", choices=SIZES, help="may be repeated; all three by default")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the seeded databases here for the next run")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = arguments.keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="remit-bench-")))
        if not arguments.keep:
            folder.chmod(0o755)
        running = {
            size: stack.enter_context(seeded(arguments.binary, SIZES[size], folder.absolute() / size))
            for size in dict.fromkeys(arguments.size or SIZES)
        }
        for size, remit in running.items():
            title = f"{size}: {SIZES[size] * 1000:,} users and {SIZES[size] * 10_000:,} assets"
            table(title, ("Remit", "Baseline"), works(remit, size))
        if {"base", "tenfold"} <= running.keys():
            table("From base to tenfold", ("Tenfold", "Base"), growth(running["base"], running["tenfold"]))


if __name__ == "__main__":
    main()
