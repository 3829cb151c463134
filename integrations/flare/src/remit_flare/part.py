"""The site's part of one run, from the claim to the report of its end."""

import json
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .api import ProblemError
from .errors import RefusedError, UnreachableError
from .settings import Settings

Manifest = dict[str, Any]

MESSAGE_CHARS = 2000
log = logging.getLogger(__name__)


def require_approved(manifest: Manifest) -> None:
    """A workspace may let unapproved code run. A site does not, nor code whose reviewers were shown an image."""
    for given in manifest["inputs"]:
        if given["kind"] not in ("dataset", "model") and (given["approved"] is not True or given["image"]):
            raise RefusedError(
                f"Remit's store has not approved the {given['kind']} {given['slug']} as an archive. "
                "Have it reviewed, and start a new run."
            )


class Part:
    def __init__(self, settings: Settings, run: int, manifest: Manifest) -> None:
        self.settings, self.run, self.manifest = settings, run, manifest
        self._remit, self._path = settings.remit, f"/executor/runs/{run}"

    @classmethod
    def claim(cls, settings: Settings, run: int, username: str) -> "Part":
        """A claim is made once only. So first check all that can be, or anyone could use up another's run."""
        absent = RefusedError(
            f"Remit has no run {run} that {username} started and that takes place at {settings.organization}. "
            "Name a run of your own."
        )
        try:
            job = settings.remit.call("GET", f"/executor/runs/{run}")
        except ProblemError as problem:
            if problem.status == 401:
                raise RefusedError("Remit does not accept the site's token. Tell the site's operator.") from None
            raise (absent if problem.status == 404 else problem) from None
        if job["worker"] != settings.organization:
            raise RefusedError("The site's token is not that of its own organization. Tell the site's operator.")
        if job["requested_by"] != username:
            raise absent
        if job["task"] not in ("train", "composite", "test"):
            raise RefusedError(f"Run {run} takes no dataset, and a site works only on its own. Name another run.")
        if not any(name.startswith(f"{job['workspace']}/") for name in settings.datasets):
            raise RefusedError(f"The site has no dataset of the workspace {job['workspace']}. Tell its operator.")
        return cls(settings, run, settings.remit.call("POST", f"/executor/runs/{run}/start", {}))

    def fetch(self, given: dict[str, Any], target: Path) -> None:
        part = "model" if given["kind"] == "model" else "archive"
        digests = [file["digest"] for file in given["files"] if file["part"] == part]
        # For code, the input's own digest is the one that the store approved.
        if len(digests) != 1 or (part == "archive" and digests != [given["digest"]]):
            raise RefusedError(f"Remit holds no {part} with the digest of {given['slug']}. Upload it, for a new run.")
        self._remit.download(f"{self._path}/inputs/{given['slug']}/{part}", target, digests[0])

    def check(self) -> None:
        """Remit gives the manifest only while the run is open and its conditions hold. It is also a sign of life."""
        require_approved(self._remit.call("GET", f"{self._path}/manifest"))

    def complete(self, outputs: Path) -> None:
        if self.manifest["task"] == "test":
            try:
                scores = json.loads(_written(outputs / "scores.json").read_bytes())
            except ValueError:
                scores = None
            # Remit's own complaint about another shape could quote it.
            if not isinstance(scores, dict):
                raise RefusedError("The job's outputs/scores.json is not a JSON object.")
            self._deliver(lambda: self._remit.call("PUT", f"{self._path}/scores", {"scores": scores}))
        for file in [_written(outputs / name) for name in self.manifest["outputs"]]:
            self._upload(file)
        try:
            self._deliver(lambda: self._remit.call("POST", f"{self._path}/end", {"status": "completed"}))
        except ProblemError:
            # An earlier attempt may have arrived, and only its answer been lost.
            if self._remit.call("GET", self._path)["part"] != "completed":
                raise

    def fail(self, message: str) -> None:
        log.warning("Run %d fails: %s", self.run, message)
        report = {"status": "failed", "message": message[:MESSAGE_CHARS]}
        try:
            self._through_outage(lambda: self._remit.call("POST", f"{self._path}/end", report))
        except RefusedError as refusal:
            log.warning("The failure of run %d was not recorded: %s", self.run, refusal)

    def _upload(self, file: Path) -> None:
        try:
            self._deliver(lambda: self._remit.upload(f"{self._path}/outputs/{file.name}?filename={file.name}", file))
        except ProblemError as problem:
            # An earlier attempt may have arrived. If none has, Remit refuses the completion.
            if problem.status != 409:
                raise

    def _deliver(self, send: Callable[[], object]) -> None:
        def checked() -> None:
            self.check()
            send()

        self._through_outage(checked)

    def _through_outage(self, call: Callable[[], object]) -> None:
        deadline = time.monotonic() + self.settings.outage_seconds
        while True:
            try:
                call()
                return
            except UnreachableError:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(self.settings.poll_seconds)


def _written(file: Path) -> Path:
    if file.is_symlink() or not file.is_file() or file.stat().st_size == 0:
        raise RefusedError(f"The job wrote no outputs/{file.name}, which the run needs from this site.")
    return file
