"""Reads a hospital's cohort into rows of scaled features. It runs where the data is."""

import csv
from pathlib import Path


def open_rows(path: Path) -> list[list[float]]:
    with path.open(newline="", encoding="utf-8") as file:
        return [
            [
                (float(row["age"]) - 65) / 10,
                (float(row["tumour_mm"]) - 30) / 10,
                float(row["smoker"]),
                float(row["relapse"]),
            ]
            for row in csv.DictReader(file)
        ]
