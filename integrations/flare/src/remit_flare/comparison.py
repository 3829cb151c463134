"""Compares what a site was sent with the approved archive."""

import json
from pathlib import Path

from . import archive, meta
from .archive import Files
from .errors import RefusedError, some
from .meta import Meta

CLIENT_CONFIG = "config/config_fed_client.json"
LOG_STREAMER = "nvflare.app_common.logging.job_log_streamer.JobLogStreamer"
ADVICE = "Start a new run, and submit what `remit-flare prepare` makes of the approved archive."


def require_same_meta(approved: Files, given: Meta) -> None:
    if keys := meta.differences(meta.read(approved), given):
        raise RefusedError(f"The job's meta.json differs from the approved one in {some(keys)}. {ADVICE}")


def require_same_app(approved: Files, app: str, folder: Path, *, launching: bool = False) -> None:
    expected = {
        name.removeprefix(f"{app}/"): content for name, content in approved.items() if name.startswith(f"{app}/")
    }
    found, empty_folders = archive.read_folder(folder)
    changed = [name for name in expected.keys() & found.keys() if expected[name] != found[name]]
    # Just before a launch, a stock site rewrites this file to add or remove its log streamer.
    if launching and CLIENT_CONFIG in changed and _same_but_for_streamer(expected[CLIENT_CONFIG], found[CLIENT_CONFIG]):
        changed.remove(CLIENT_CONFIG)
    faults = {
        "changed": changed,
        # Python imports even an empty folder, as a package.
        "added": [*(found.keys() - expected.keys()), *(f"{name}/" for name in empty_folders)],
        "missing": list(expected.keys() - found.keys()),
    }
    if summary := "; ".join(f"{fault} {some(names)}" for fault, names in faults.items() if names):
        raise RefusedError(f"The job's files differ from the approved archive: {summary}. {ADVICE}")


def _same_but_for_streamer(expected: bytes, found: bytes) -> bool:
    def without_streamer(content: bytes) -> str:
        config = json.loads(content)
        components = config.pop("components", None) or []
        return json.dumps([config, [component for component in components if component.get("path") != LOG_STREAMER]])

    try:
        return without_streamer(expected) == without_streamer(found)
    except (ValueError, TypeError, AttributeError):
        return False
