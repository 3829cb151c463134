"""The site's own say: local/remit.json in its workspace. It is read anew for each job."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .api import Remit
from .errors import RefusedError

FILE = "local/remit.json"


@dataclass(frozen=True)
class Settings:
    remit: Remit
    organization: str
    # Remit's username, by the name and organization in a FLARE certificate.
    submitters: dict[tuple[str, str], str]
    # Where each dataset is, by WORKSPACE/DATASET.
    datasets: dict[str, str]
    trust_server_app: bool
    poll_seconds: int
    outage_seconds: int


def _fault(what: str) -> RefusedError:
    return RefusedError(f"The site's {FILE} {what}. Tell its operator.")


def _take(source: dict[str, Any], key: str, kind: type, default: object = None) -> Any:
    value = source.pop(key, default)
    if type(value) is not kind or value == "":
        raise _fault(f"has no valid `{key}`")
    return value


def _seconds(source: dict[str, Any], key: str, default: int, most: int) -> int:
    seconds: int = _take(source, key, int, default)
    if not 1 <= seconds <= most:
        raise _fault(f"needs `{key}` to be from 1 to {most}")
    return seconds


def _token(file: Path, workspace: Path) -> str:
    # FLARE's admin console can print files of the workspace.
    if not file.is_absolute() or file.resolve().is_relative_to(workspace.resolve()):
        raise _fault("needs `token_file` to be an absolute path outside the site's workspace")
    try:
        return file.read_text().strip()
    except (OSError, ValueError):
        raise _fault("names a `token_file` that cannot be read") from None


def _submitters(entries: list[Any]) -> dict[tuple[str, str], str]:
    submitters = {}
    for entry in entries:
        if not isinstance(entry, dict) or entry.keys() != {"name", "org", "remit_user"}:
            raise _fault("needs each submitter to have just a `name`, an `org` and a `remit_user`")
        submitters[_take(entry, "name", str), _take(entry, "org", str)] = _take(entry, "remit_user", str).lower()
    if len(submitters) < len(entries):
        raise _fault("lists a submitter twice")
    return submitters


def load(workspace: Path) -> Settings:
    try:
        source = json.loads((workspace / FILE).read_bytes())
    except (OSError, ValueError):
        source = None
    if not isinstance(source, dict):
        raise _fault("is missing, or is not a JSON object")
    datasets = _take(source, "datasets", dict)
    settings = Settings(
        remit=Remit(_take(source, "url", str), _token(Path(_take(source, "token_file", str)), workspace)),
        organization=_take(source, "organization", str).lower(),
        submitters=_submitters(_take(source, "submitters", list)),
        datasets={name.lower(): _take(datasets, name, str) for name in list(datasets)},
        trust_server_app=_take(source, "trust_server_app", bool, False),
        poll_seconds=_seconds(source, "poll_seconds", 10, 600),
        outage_seconds=_seconds(source, "outage_seconds", 300, 86_400),
    )
    if source:
        raise _fault(f"has the unknown setting `{next(iter(source))}`")
    return settings
