"""Averages models, each weighted by the number of patients that it has seen."""

from typing import Any


def aggregate(models: list[dict[str, Any]]) -> dict[str, Any]:
    patients = sum(model["patients"] for model in models)
    weighted = [[weight * model["patients"] for weight in model["weights"]] for model in models]
    return {"weights": [sum(column) / patients for column in zip(*weighted, strict=True)], "patients": patients}
