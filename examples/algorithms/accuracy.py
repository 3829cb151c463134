"""Scores a logistic regression by the share of rows that it classifies correctly."""

from typing import Any


def score(model: dict[str, Any], rows: list[list[float]]) -> dict[str, float]:
    correct = 0
    for *features, label in rows:
        total = sum(weight * value for weight, value in zip(model["weights"], [1.0, *features], strict=True))
        correct += (total > 0) == (label == 1)
    return {"accuracy": round(correct / len(rows), 3), "patients": len(rows)}
