"""Prints the summary of one site's cohort."""

import csv
import json
import sys
from statistics import mean

from .privacy import is_safe

Row = dict[str, str]


def read(path: str) -> list[Row]:
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def grouped(rows: list[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def describe(group: list[Row]) -> dict[str, object]:
    ages = [float(row["age"]) for row in group]
    return {
        "patients": len(group),
        "mean_age": round(mean(ages), 1),
    }


def summarise(rows: list[Row]) -> dict[str, object]:
    groups = grouped(rows, "smoker")
    return {name: describe(group) for name, group in groups.items() if is_safe(len(group))}


if __name__ == "__main__":
    print(json.dumps(summarise(read(sys.argv[1]))))
