#!/usr/bin/env python3
"""Plays one round of federated learning against a running `remit demo`.

Two made-up hospitals each fit a model on their own CSV file, a third run averages the two,
and a Result Consumer downloads the average. Remit decides every step, and never sees a row.
"""

import argparse
import json
import secrets
from pathlib import Path
from typing import Any

import executor
from client import Client, RefusedError

STUDY = "/workspaces/lung-study"
DATA = Path(__file__).parent / "data"


def play(url: str) -> None:
    def sign_in(username: str) -> Client:
        return Client(url, Client(url).call("POST", "/demo/tokens", {"username": username})["token"])

    priya, ben, chen, kofi = (sign_in(username) for username in ("priya", "ben", "chen", "kofi"))
    suffix = secrets.token_hex(2)

    def authorize(name: str, task: str, inputs: list[str]) -> Any:
        slug = f"{name.lower().replace(' ', '-')}-{suffix}"
        path = f"{STUDY}/computations/{slug}"
        ben.call("POST", f"{STUDY}/computations", {"slug": slug, "name": f"{name} {suffix}", "task": task})
        ben.call("PUT", f"{path}/roles/ben", {"roles": ["administrator", "dataset_provider", "algo_provider"]})
        for consumer in ("chen", "kofi") if task == "aggregate" else ():
            ben.call("PUT", f"{path}/roles/{consumer}", {"roles": ["result_consumer"]})
        for asset in inputs:
            ben.call("PUT", f"{path}/inputs/{asset}", {})
        return ben.call("POST", f"{path}/runs", {"organization": "lakeside"})

    print("Ben authorizes three runs for Lakeside Clinic.")
    local = [authorize(f"Fit at {at}", "train", ["fed-logreg", f"{at}-cohort"]) for at in ("north", "lakeside")]
    average = authorize("Average", "aggregate", ["fed-average", *(run["outputs"]["model"] for run in local)])

    for hospital in ("north", "lakeside"):
        print(f"The executor of {hospital} works:")
        issued = priya.call("POST", f"/organizations/{hospital}/executors", {"name": "Example"})
        datasets = {f"lung-study/{hospital}-cohort": DATA / f"{hospital}.csv"}
        try:
            executor.work_through(Client(url, issued["token"]), datasets, {run["id"] for run in [*local, average]})
        finally:
            priya.call("DELETE", f"/organizations/{hospital}/executors/{issued['id']}")

    result = f"{STUDY}/assets/{average['outputs']['model']}"
    model = json.loads(chen.send("GET", f"{result}/files/model"))
    print(f"Chen downloads the model of {model['patients']} patients: {[round(w, 2) for w in model['weights']]}")
    try:
        kofi.send("GET", f"{result}/files/model")
    except RefusedError as refusal:
        print(f"Kofi, a Result Consumer at Corvid Pharma, is refused: {refusal}")
    print(f"See why at {url}{result}/lineage?organization=corvid")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8080", help="where the demo is")
    try:
        play(parser.parse_args().url.rstrip("/"))
    except (RefusedError, OSError) as error:
        parser.exit(1, f"{error}\nThis needs a running `remit demo` that still has its made-up data.\n")
