#!/usr/bin/env python3
"""A small executor: does its organization's part of each authorized run, on local CSV files.

It runs the fetched Python in its own process. A real one would run the approved image in a sandbox.
"""

import argparse
import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Any

from client import Client, RefusedError


class UnsupportedError(Exception):
    """This executor cannot do the run. The message is fit for its Runners to read."""


def digest(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()


class Part:
    """One claimed part of one run."""

    def __init__(self, remit: Client, run: int, datasets: dict[str, Path]) -> None:
        self.remit, self.path, self.datasets = remit, f"/executor/runs/{run}", datasets
        self.manifest = remit.call("POST", f"{self.path}/start", {})

    def inputs(self, kind: str) -> list[dict[str, Any]]:
        return [given for given in self.manifest["inputs"] if given["kind"] == kind]

    def fetch(self, given: dict[str, Any], part: str) -> bytes:
        content = self.remit.send("GET", f"{self.path}/inputs/{given['slug']}/{part}")
        if [file["digest"] for file in given["files"] if file["part"] == part] != [digest(content)]:
            raise UnsupportedError(f"The {part} of {given['slug']} does not match its digest.")
        return content

    def function(self, given: dict[str, Any], part: str, name: str) -> Any:
        namespace: dict[str, Any] = {}
        exec(self.fetch(given, part), namespace)  # noqa: S102 - running the code is the job
        return namespace[name]

    def rows(self) -> list[list[float]]:
        rows = []
        for dataset in self.inputs("dataset"):
            name = f"{self.manifest['workspace']}/{dataset['slug']}"
            if name not in self.datasets:
                raise UnsupportedError(f"This executor has no file for the dataset {name}.")
            rows += self.function(dataset, "opener", "open_rows")(self.datasets[name])
        return rows

    def models(self) -> list[Any]:
        return [json.loads(self.fetch(model, "model")) for model in self.inputs("model")]

    def work(self) -> None:
        task = self.manifest["task"]
        if task == "composite" or len(self.manifest["workers"]) > 1:
            raise UnsupportedError("This executor does no composite task, and no training together with others.")
        if task == "test":
            score = self.function(self.inputs("metric")[0], "archive", "score")
            self.remit.call("PUT", f"{self.path}/scores", {"scores": score(self.models()[0], self.rows())})
            return
        code = self.function(self.inputs("algorithm")[0], "archive", task)
        model = code(self.rows(), self.manifest["parameters"]) if task == "train" else code(self.models())
        content = json.dumps(model).encode()
        self.remit.send("PUT", f"{self.path}/outputs/model?filename=model.json&digest={digest(content)}", content)

    def finish(self) -> str:
        try:
            self.work()
            # Remit checks the run's conditions once more, and refuses this if an input was withdrawn meanwhile.
            return self.end({"status": "completed"})
        except (UnsupportedError, RefusedError) as error:
            report = {"status": "failed", "message": str(error)}
        except Exception as error:  # noqa: BLE001 - whatever the code raises fails the run
            # The error's own text could quote a patient's row, so it stays here.
            print(repr(error), file=sys.stderr)
            report = {"status": "failed", "message": f"The code raised {type(error).__name__}."}
        return self.end(report)

    def end(self, report: dict[str, str]) -> str:
        return str(self.remit.call("POST", f"{self.path}/end", report)["status"])


def work_through(remit: Client, datasets: dict[str, Path], only: set[int] | None = None) -> None:
    """Does each run that waits, oldest first. One that may not start yet is left for next time."""
    for job in reversed(remit.call("GET", "/executor/runs?limit=500")["items"]):
        if job["part"] == "waiting" and (only is None or job["id"] in only):
            try:
                print(f"  {job['task']} run: {Part(remit, job['id'], datasets).finish()}")
            except RefusedError as refusal:
                print(f"  {job['task']} run: {refusal}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="The token is read from REMIT_EXECUTOR_TOKEN.")
    parser.add_argument("url", help="where Remit is, such as http://127.0.0.1:8080")
    parser.add_argument("datasets", nargs="*", metavar="WORKSPACE/DATASET=FILE.csv")
    arguments = parser.parse_args()
    if "REMIT_EXECUTOR_TOKEN" not in os.environ:
        parser.error("set REMIT_EXECUTOR_TOKEN")
    files = {name: Path(file) for name, _, file in (pair.partition("=") for pair in arguments.datasets)}
    work_through(Client(arguments.url, os.environ["REMIT_EXECUTOR_TOKEN"]), files)
