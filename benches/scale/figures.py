"""Taking turns with a baseline, and the table of results."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import median


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    baseline: float | None = None
    unit: str = "ms"
    # Bounds on the ratio to the baseline, or on the value if there is none.
    at_most: float | None = None
    at_least: float | None = None

    def row(self) -> str:
        def amount(value: float | None) -> str:
            return "" if value is None else f"{value:,.{2 if value < 1 else 1 if value < 100 else 0}f} {self.unit}"

        judged = self.value / self.baseline if self.baseline else self.value
        target = ""
        if self.at_most is not None:
            target = f"at most {self.at_most:.3g}{', **missed**' if judged > self.at_most else ''}"
        if self.at_least is not None:
            target = f"at least {self.at_least:.2g}{', **missed**' if judged < self.at_least else ''}"
        ratio = f"{judged:.2f}" if self.baseline else ""
        return f"| {self.work} | {amount(self.value)} | {amount(self.baseline)} | {ratio} | {target} |"


def table(title: str, columns: tuple[str, str], figures: Iterable[Figure]) -> None:
    """In Markdown, each row as soon as it is measured."""
    print(f"\n{title}\n\n| Work | {columns[0]} | {columns[1]} | Ratio | Target |\n|---|--:|--:|--:|---|", flush=True)
    for figure in figures:
        print(figure.row(), flush=True)


def agree(work: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise SystemExit(f"{work}: Remit and the baseline give different answers")


def medians(rounds: int, once: Callable[[int], tuple[float, float]], warm_up: int = 1) -> tuple[float, float]:
    """Of two things that are measured in turn, times 1,000: seconds become milliseconds."""
    timings = [once(number) for number in range(warm_up + rounds)][warm_up:]
    return median(ours for ours, _ in timings) * 1000, median(theirs for _, theirs in timings) * 1000
