"""Writes src/cli/demo/storage.zip, the made-up data behind the demo's gate. It needs tests/requirements.txt."""

import random
import shutil
import tempfile
from pathlib import Path

import numpy as np
import tiledb

TARGET = Path(__file__).parent.parent / "src/cli/demo/storage"
PATIENTS = 8
dice = random.Random(1)


def array(path: Path, side: int) -> None:
    """One small square of grey values for each patient."""
    extents = {"patient": PATIENTS, "y": side, "x": side}
    domain = tiledb.Domain(*(tiledb.Dim(name, (0, size - 1), size, dtype=np.int32) for name, size in extents.items()))
    path.parent.mkdir(parents=True, exist_ok=True)
    tiledb.Array.create(str(path), tiledb.ArraySchema(domain, [tiledb.Attr("intensity", dtype=np.uint8)]))
    with tiledb.open(str(path), "w") as opened:
        opened[:] = np.frombuffer(dice.randbytes(PATIENTS * side * side), np.uint8).reshape(PATIENTS, side, side)


def group(path: Path, arrays: list[str]) -> None:
    tiledb.Group.create(str(path))
    with tiledb.Group(str(path), "w") as opened:
        for name in arrays:
            array(path / name, 4)
            opened.add(name, name=name, relative=True)


def table(path: Path, heading: str, *columns: list[str]) -> None:
    rows = [",".join([f"P{number + 1:03}", *map(dice.choice, columns)]) for number in range(PATIENTS)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([heading, *rows, ""]))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        group(root / "imaging", ["ct-scans", "mri-scans"])
        group(root / "pathology", ["slides", "stains"])
        table(root / "imaging/scan-index.csv", "patient,modality,nodule_mm", ["CT", "MRI"], ["4", "7", "12", "19"])
        table(root / "imaging/patient-key", "patient,made_up_name", ["Alex Example", "Sam Sample", "Pat Pretend"])
        table(root / "visits/follow-up.csv", "patient,months,relapse", ["6", "12", "24"], ["yes", "no"])
        for year in (2025, 2026):
            table(root / f"spirometry/{year}.csv", "patient,fev1_litres", ["1.9", "2.4", "3.1"])
        shutil.make_archive(str(TARGET), "zip", root)


if __name__ == "__main__":
    main()
