"""Decides whether a job gets onto the site.

This is done at deployment because only a refusal there reaches the submitter, in the job's `job_deploy_detail`.
FLARE's event handlers will not do: it ignores what they raise, and goes on.
"""

import json
import logging
import re
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Any

from nvflare.fuel.utils.zip_utils import unzip_all_from_bytes
from nvflare.lighter.utils import verify_folder_signature_and_get_signers
from nvflare.private.fed.utils.app_deployer import AppDeployer
from nvflare.private.fed.utils.fed_utils import extract_participants

from . import comparison, meta, run_folder, settings
from .errors import RefusedError, explain
from .launcher import Admission, RemitLauncher
from .meta import Meta
from .part import Part, require_approved
from .settings import Settings

UUID = re.compile("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
log = logging.getLogger(__name__)


class RemitDeployer(AppDeployer):
    def deploy(self, workspace: Any, job_id: str, job_meta: Meta, app_name: str, app_data: bytes, fl_ctx: Any) -> str:
        """Returns why the job is refused, or nothing."""
        part = None
        try:
            launcher = fl_ctx.get_engine().get_component("process_launcher")
            if not isinstance(launcher, RemitLauncher):
                raise RefusedError("The site's process_launcher is not Remit's. Tell its operator.")
            site = settings.load(Path(workspace.get_root_dir()))
            given = json.loads(json.dumps(job_meta))
            home = _new_home(workspace, job_id, given)
            run = meta.named_run(given)
            _require_whole_job(site, given, app_name, workspace.site_name)

            # Unpacked apart, so that nothing of a refused job gets into the workspace.
            with tempfile.TemporaryDirectory(prefix="remit-flare-") as scratch:
                app, folder = Path(scratch, "app"), Path(scratch, "run")
                app.mkdir()
                unzip_all_from_bytes(app_data, str(app))
                part = Part.claim(site, run, _remit_user(site, given, app, workspace))
                require_approved(part.manifest)
                approved = run_folder.fill(folder, part)
                comparison.require_same_meta(approved, given)
                comparison.require_same_app(approved, app_name, app)
                if error := super().deploy(workspace, job_id, job_meta, app_name, app_data, fl_ctx):
                    raise RefusedError(f"FLARE's own rules at the site refuse the job: {error}")
                shutil.move(folder, home / "remit")
            launcher.expect(job_id, Admission(part, approved, app_name, home / "remit"))
            return ""
        except Exception as error:  # noqa: BLE001 - any doubt refuses
            message = explain(error)
            log.warning("Job %r is refused: %s", job_id, message)
            if part:
                # In the background, since an outage must not hold up the answer to FLARE's server.
                threading.Thread(target=part.fail, args=(message,), daemon=True).start()
            return message


def _new_home(workspace: Any, job_id: str, given: Meta) -> Path:
    # A submitter can choose the id. It names a folder that FLARE empties, and is filled into the job's configuration.
    if UUID.fullmatch(job_id) and given.get("job_id") == job_id:
        home = Path(workspace.get_run_dir(job_id))
        if not home.exists():
            return home
    raise RefusedError("The job's id is not a new one of FLARE's. Take job_id out of meta.json.")


def _require_whole_job(site: Settings, given: Meta, app: str, site_name: str) -> None:
    """A site is sent one app. It can vouch for the server's code only if that is in the same one."""
    targets = extract_participants(given["deploy_map"].get(app, []))
    if [target.upper() for target in targets] == ["@ALL"]:
        return
    if site_name not in targets:
        raise RefusedError("The job's deploy_map does not send this app to this site.")
    if "server" not in targets and not site.trust_server_app:
        raise RefusedError(
            "The server gets another app than this site, which therefore cannot check it. "
            "Send one app to both, or ask the site's operator to set trust_server_app."
        )


def _remit_user(site: Settings, given: Meta, app: Path, workspace: Any) -> str:
    """Goes by the certificate that signed the files, and not only by the server's word."""
    submitter = (given["submitter_name"], given["submitter_org"])
    root = workspace.get_file_path_in_startup("rootCA.pem")
    verified, signers = verify_folder_signature_and_get_signers(str(app), root)
    if not verified or {(name, org) for name, org, _ in signers} != {submitter}:
        raise RefusedError("The job is not signed by its submitter. Submit it yourself, with your own startup kit.")
    if submitter not in site.submitters:
        raise RefusedError(
            f"The site does not know who {submitter[0]} of {submitter[1]} is in Remit. "
            "Ask its operator to add you to its submitters."
        )
    return site.submitters[submitter]
