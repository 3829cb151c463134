"""A site's side of a federated mean. Each dataset is a text file of numbers."""

import json
import os
from pathlib import Path
from typing import Any

from nvflare.apis.executor import Executor
from nvflare.apis.shareable import Shareable


class Mean(Executor):
    def execute(self, task_name: str, shareable: Any, fl_ctx: Any, abort_signal: Any) -> Any:
        folder = Path(os.environ["REMIT_RUN_FOLDER"])
        run = json.loads((folder / "run.json").read_text())
        if task_name == "add_up":
            values = [float(word) for path in run["datasets"].values() for word in Path(path).read_text().split()]
            return Shareable({"sum": sum(values), "count": len(values)})
        if "model" in run["outputs"]:
            (folder / "outputs" / "model").write_text(json.dumps({"mean": shareable["mean"]}))
        (folder / "done").touch()
        return Shareable()
