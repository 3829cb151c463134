"""Launches a job, and only one that the deployer has admitted."""

import shlex
import shutil
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nvflare.apis.fl_constant import FLContextKey
from nvflare.app_common.job_launcher.client_process_launcher import ClientProcessJobLauncher

from . import comparison, run_folder
from .archive import Files
from .errors import RefusedError, explain
from .meta import Meta, named_run
from .part import Part
from .supervision import SupervisedJob

# A site is not told when FLARE gives a deployed job up, as it does when another site refuses it.
LAUNCH_SECONDS = 120


@dataclass(frozen=True)
class Admission:
    part: Part
    approved: Files
    app: str
    folder: Path

    def give_up(self, message: str) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.part.fail(message)


class RemitLauncher(ClientProcessJobLauncher):
    def __init__(self) -> None:
        super().__init__()
        # Whoever pops an admission, the launch or the timer, is the one to report its end.
        self._admitted: dict[str, Admission] = {}

    def expect(self, job_id: str, admission: Admission) -> None:
        self._admitted[job_id] = admission
        timer = threading.Timer(LAUNCH_SECONDS, self._expire, (job_id,))
        timer.daemon = True
        timer.start()

    def _expire(self, job_id: str) -> None:
        if admission := self._admitted.pop(job_id, None):
            admission.give_up(f"FLARE deployed job {job_id} and never launched it. See its job_deploy_detail.")

    def launch_job(self, job_meta: Meta, fl_ctx: Any) -> SupervisedJob:
        job_id = job_meta["job_id"]
        admission = self._admitted.pop(job_id, None)
        if admission is None:
            raise RefusedError("Remit's app_deployer has not admitted this job at this site.")
        workspace = fl_ctx.get_prop(FLContextKey.WORKSPACE_OBJECT)
        try:
            # The server sends the meta anew for the launch, and time has passed. So look at everything again.
            if named_run(job_meta) != admission.part.run:
                raise RefusedError("The job names another run than when it was deployed.")
            comparison.require_same_meta(admission.approved, job_meta)
            app = Path(workspace.get_app_dir(job_id))
            comparison.require_same_app(admission.approved, admission.app, app, launching=True)
            admission.part.check()
            fl_ctx.set_prop(run_folder.VARIABLE, str(admission.folder.absolute()), private=True, sticky=False)
            process = super().launch_job(job_meta, fl_ctx)
        except Exception as error:  # noqa: BLE001 - any doubt refuses
            message = explain(error)
            threading.Thread(target=admission.give_up, args=(message,), daemon=True).start()
            raise RefusedError(message) from None
        return SupervisedJob(process, admission.part, admission.folder)

    def get_command(self, job_meta: Meta, fl_ctx: Any) -> str:
        # FLARE has no other way to give one job a variable of its own.
        variable = shlex.quote(f"{run_folder.VARIABLE}={fl_ctx.get_prop(run_folder.VARIABLE)}")
        return f"/usr/bin/env {variable} {super().get_command(job_meta, fl_ctx)}"
