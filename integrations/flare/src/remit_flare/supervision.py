"""Watches a launched job: stops it when its run may not go on, and reports how it ended."""

import logging
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from nvflare.apis.job_launcher_spec import JobHandleSpec, JobReturnCode
from nvflare.private.fed.utils.fed_utils import get_return_code

from .errors import RefusedError, UnreachableError, explain
from .part import Part

log = logging.getLogger(__name__)


class SupervisedJob(JobHandleSpec):
    """FLARE calls `wait` in a thread of its own, and then tells its server what `poll` gives."""

    def __init__(self, process: Any, part: Part, folder: Path) -> None:
        self._process, self._part, self._folder = process, part, folder
        self._exited = False
        self._result: int = JobReturnCode.UNKNOWN

    def poll(self) -> int:
        return self._result

    def terminate(self) -> None:
        if self._exited:
            return
        # FLARE kills the job's process group, which a training script in a session of its own is not in.
        descendants = []
        with suppress(psutil.Error):
            descendants = psutil.Process(self._process.adapter.pid).children(recursive=True)
        self._process.terminate()
        for descendant in descendants:
            with suppress(psutil.Error):
                descendant.kill()

    def wait(self) -> None:
        try:
            self._watch()
            self._require_success()
            self._part.complete(self._folder / "outputs")
            self._result = JobReturnCode.SUCCESS
        except Exception as error:  # noqa: BLE001 - whatever goes wrong fails the run
            self._result = JobReturnCode.EXCEPTION if self._exited else JobReturnCode.ABORTED
            self.terminate()
            self._process.wait()
            self._exited = True
            self._part.fail(explain(error))
        finally:
            # The site may only process the inputs, and nobody is entitled to the outputs except through Remit.
            shutil.rmtree(self._folder, ignore_errors=True)

    def _watch(self) -> None:
        settings = self._part.settings
        asked = heard = time.monotonic()
        while self._process.poll() == JobReturnCode.UNKNOWN:
            time.sleep(0.25)
            if time.monotonic() - asked < settings.poll_seconds:
                continue
            asked = time.monotonic()
            try:
                self._part.check()
                heard = asked
            except UnreachableError:
                if time.monotonic() - heard >= settings.outage_seconds:
                    raise RefusedError(
                        f"The site stopped the job after {settings.outage_seconds} seconds without an answer from Remit."
                    ) from None
        self._exited = True

    def _require_success(self) -> None:
        home = self._folder.parent
        # A job may leave its true exit code in a file.
        code = get_return_code(self._process, home.name, str(home.parent), log)
        if code != JobReturnCode.SUCCESS:
            raise RefusedError(f"FLARE job {home.name} ended with code {code}. The site's log of it says why.")
        # FLARE's process also exits with 0 when the job is aborted, or its code has raised an error.
        if not (self._folder / "done").is_file():
            raise RefusedError(f"FLARE job {home.name} ended without writing `done`: it was aborted, or it failed.")
