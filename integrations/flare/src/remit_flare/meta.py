"""A job's meta.json, which decides which app goes where, under which privacy scope, and with what resources."""

import json
import re
from typing import Any

from .archive import Files
from .errors import RefusedError

Meta = dict[str, Any]

META_FILE = "meta.json"
RUN_KEY = "remit_run"

# What FLARE's server adds to every job. Any other key, known or not, must be as it was approved.
ADDED_BY_FLARE = frozenset(
    {
        "byoc",
        "data_storage_format",
        "duration",
        "flower_predeployed",
        "job_clients",
        "job_deploy_detail",
        "job_folder_name",
        "job_id",
        "last_schedule_time",
        "schedule_count",
        "schedule_history",
        "start_time",
        "status",
        "study",
        "submit_time",
        "submit_time_iso",
        "submitter_name",
        "submitter_org",
        "submitter_role",
    }
)


def read(files: Files) -> Meta:
    try:
        meta = json.loads(files[META_FILE])
    except (KeyError, ValueError):
        raise RefusedError(f"A job needs a {META_FILE} at its top, in JSON.") from None
    if not (isinstance(meta, dict) and isinstance(meta.get("deploy_map"), dict)):
        raise RefusedError(f"The job's {META_FILE} needs a deploy_map.")
    if not isinstance(meta.get("custom_props", {}), dict):
        raise RefusedError(f"custom_props in the job's {META_FILE} must be an object.")
    return meta


def named_run(meta: Meta) -> int:
    properties = meta.get("custom_props")
    run = properties.get(RUN_KEY) if isinstance(properties, dict) else None
    if not re.fullmatch("[1-9][0-9]{0,17}", str(run)):
        raise RefusedError("The job names no run. Start one in Remit, and name it with `remit-flare prepare`.")
    return int(str(run))


def with_run(meta: Meta, run: int) -> Meta:
    return meta | {"custom_props": meta.get("custom_props", {}) | {RUN_KEY: run}}


def differences(approved: Meta, given: Meta) -> list[str]:
    """The keys in which a job's meta differs from the approved one, other than by naming its run."""
    run = named_run(given)
    # As text, since to Python 1, 1.0 and true are equal.
    left, right = (
        {key: json.dumps(value, sort_keys=True) for key, value in with_run(meta, run).items()}
        for meta in (approved, given)
    )
    return [key for key in left.keys() | right.keys() if key not in ADDED_BY_FLARE and left.get(key) != right.get(key)]
