"""The folder through which a job learns of its run, and hands back its results."""

import json
from pathlib import Path

from . import archive
from .archive import Files
from .errors import RefusedError
from .part import Part

VARIABLE = "REMIT_RUN_FOLDER"


def fill(folder: Path, part: Part) -> Files:
    """Writes run.json and the run's inputs, and returns the files of the approved job."""
    manifest = part.manifest
    (folder / "inputs").mkdir(parents=True)
    (folder / "outputs").mkdir()
    datasets = _datasets(part)
    fetched = [given for given in manifest["inputs"] if given["kind"] != "dataset"]
    for given in fetched:
        part.fetch(given, folder / "inputs" / given["slug"])
    run = {key: manifest[key] for key in ("id", "workspace", "task", "parameters", "workers", "outputs")}
    inputs = [{key: given[key] for key in ("slug", "kind", "output")} for given in fetched]
    (folder / "run.json").write_text(json.dumps(run | {"datasets": datasets, "inputs": inputs}))
    # A test's scores are its metric's, so there the metric is the job.
    kind = "metric" if manifest["task"] == "test" else "algorithm"
    (code,) = (given for given in fetched if given["kind"] == kind)
    return archive.unpack((folder / "inputs" / code["slug"]).read_bytes())


def _datasets(part: Part) -> dict[str, str]:
    places = {}
    for given in part.manifest["inputs"]:
        if given["kind"] == "dataset":
            name = f"{part.manifest['workspace']}/{given['slug']}"
            if name not in part.settings.datasets:
                raise RefusedError(f"The site does not offer the dataset {name}. Ask its operator to add it.")
            places[given["slug"]] = part.settings.datasets[name]
    if not places:
        raise RefusedError("The run takes no dataset of this site. Name another run.")
    return places
