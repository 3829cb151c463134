"""Remit's side of the tests: two hospitals, two Runners, a reviewer and a workspace.

Remit is at TEST_REMIT_URL, and TEST_REMIT_TOKEN is a platform administrator's.
"""

import json
import os
import secrets
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from remit_flare.api import Remit

HOSPITALS = ("north", "lakeside")
PASSWORD = "a made-up passphrase 42"
WORKSPACE = "/workspaces/flare"
PUBLIC = {"process": {"public": True}, "download": {"public": True}}


def wait_until(what: str, holds: Callable[[], object], seconds: int = 120) -> None:
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline, f"Waited in vain until {what}"
        time.sleep(0.3)


def helper(*arguments: object, token: str = "") -> str:
    """Runs the installed command."""
    command = ["remit-flare", *map(str, arguments)]
    return subprocess.check_output(command, env=os.environ | {"REMIT_TOKEN": token}, text=True)


@dataclass(frozen=True)
class Code:
    folder: Path
    entry: int
    asset: str


class Study:
    def __init__(self) -> None:
        self.url = os.environ["TEST_REMIT_URL"]
        self.root = Remit(self.url, os.environ["TEST_REMIT_TOKEN"], timeout=60)
        self.tokens: dict[str, str] = {}
        self.executors: dict[str, str] = {}
        self.root.call("POST", "/workspaces", {"slug": "flare"})
        for hospital in HOSPITALS:
            self.root.call("POST", "/organizations", {"slug": hospital})
            self.root.call("PUT", f"{WORKSPACE}/organizations/{hospital}", {})
            issued = self.root.call("POST", f"/organizations/{hospital}/executors", {"name": "FLARE"})
            self.executors[hospital] = issued["token"]
        self.ada, self.ben = self._user("ada", "north", "developer"), self._user("ben", "north", "viewer")
        self.rita = self._user("rita", "lakeside", "reviewer")
        self.root.call("PUT", f"{WORKSPACE}/organizations/north/model-export", {"enabled": True})

    def _user(self, name: str, hospital: str, store_role: str) -> Remit:
        # Ben's address in Remit is Ada's name in FLARE, which must get neither of them anything.
        email = "ada@example.org" if name == "ben" else f"{name}@hospital.example"
        self.root.call("POST", "/users", {"username": name, "password": PASSWORD, "email": email})
        self.root.call("PUT", f"/organizations/{hospital}/members/{name}", {"role": "admin"})
        self.root.call("PUT", f"{WORKSPACE}/members/{name}", {"role": "member"})
        self.root.call("PUT", f"/store/users/{name}", {"roles": [store_role]})
        issued = self.root.call("POST", "/tokens", {"username": name, "password": PASSWORD, "name": "Tests"})
        self.tokens[name] = issued["token"]
        return Remit(self.url, issued["token"], timeout=60)

    def register(self, kind: str, hospital: str = "north", **more: str) -> str:
        slug = f"{kind}-{secrets.token_hex(4)}"
        asset = {"slug": slug, "kind": kind, "owner": f"organization:{hospital}", "terms": PUBLIC}
        (self.ada if hospital == "north" else self.rita).call("POST", f"{WORKSPACE}/assets", asset | more)
        return slug

    def submit(self, folder: Path) -> tuple[int, str]:
        printed = helper("submit", folder, "--url", self.url, "--name", folder.name, token=self.tokens["ada"])
        entry = json.loads(printed)
        return entry["id"], entry["digest"]

    def let_pass(self, entry: int) -> None:
        self.root.call("PUT", f"/store/algorithms/{entry}/reviews/rita", {})
        self.rita.call("POST", f"/store/algorithms/{entry}/verdict", {"verdict": "approved"})

    def approve(self, folder: Path, kind: str = "algorithm") -> Code:
        entry, digest = self.submit(folder)
        self.let_pass(entry)
        return Code(folder, entry, self.register(kind, digest=digest))

    def authorize(self, *inputs: str, runner: str = "ada", task: str = "train") -> int:
        user, slug = Remit(self.url, self.tokens[runner], timeout=60), secrets.token_hex(4)
        path = f"{WORKSPACE}/computations/{slug}"
        user.call("POST", f"{WORKSPACE}/computations", {"slug": slug, "task": task})
        roles = ["administrator", "dataset_provider", "algo_provider", "result_consumer"]
        user.call("PUT", f"{path}/roles/{runner}", {"roles": roles})
        for asset in inputs:
            user.call("PUT", f"{path}/inputs/{asset}", {})
        return int(user.call("POST", f"{path}/runs", {"organization": "north"})["id"])

    def run(self, run: int) -> Any:
        return self.ada.call("GET", f"{WORKSPACE}/runs/{run}")

    def ended(self, run: int) -> Any:
        wait_until(f"run {run} has ended", lambda: self.run(run)["status"] not in ("authorized", "running"))
        return self.run(run)

    def model(self, run: int) -> Any:
        return self.ada.call("GET", f"{WORKSPACE}/assets/{self.run(run)['outputs']['model']}/files/model")
