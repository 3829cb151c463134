"""Seeds a workspace of each size, measures a binary against hand-tuned SQL, and prints a table. Linux only."""

import argparse
from pathlib import Path

from installation import seeded
from works import Figure, Works

SIZES = {"tenth": 1, "base": 10, "tenfold": 100}


def row(figure: Figure) -> str:
    def amount(value: float) -> str:
        return f"{value:,.{1 if value < 100 else 0}f} {figure.unit}"

    baseline, ratio = (
        (amount(figure.baseline), f"{figure.value / figure.baseline:.2f}") if figure.baseline else ("", "")
    )
    return f"| {figure.work} | {amount(figure.value)} | {baseline} | {ratio} | {figure.target} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--size", action="append", choices=SIZES, help="may be repeated; base by default")
    arguments = parser.parse_args()
    for size in arguments.size or ["base"]:
        with seeded(arguments.binary, SIZES[size]) as remit:
            print(f"\n{size}: {SIZES[size] * 1000:,} users, {SIZES[size] * 10_000:,} assets\n", flush=True)
            rows = [row(figure) for figure in Works(remit).all()]
            print("| Work | Remit | Baseline | Ratio | Target |\n|---|--:|--:|--:|---|", *rows, sep="\n", flush=True)
