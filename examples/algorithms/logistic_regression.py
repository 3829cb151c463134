"""Fits a logistic regression by gradient descent."""

import math
from typing import Any


def train(rows: list[list[float]], parameters: dict[str, Any]) -> dict[str, Any]:
    """Each row holds the features, and last the label, 0 or 1."""
    weights = [0.0] * len(rows[0])
    step = float(parameters.get("step", 0.5)) / len(rows)
    for _ in range(int(parameters.get("epochs", 100))):
        gradient = [0.0] * len(weights)
        for *features, label in rows:
            inputs = [1.0, *features]
            score = sum(weight * value for weight, value in zip(weights, inputs, strict=True))
            error = 1 / (1 + math.exp(-score)) - label
            gradient = [total + error * value for total, value in zip(gradient, inputs, strict=True)]
        weights = [weight - step * slope for weight, slope in zip(weights, gradient, strict=True)]
    return {"weights": weights, "patients": len(rows)}
