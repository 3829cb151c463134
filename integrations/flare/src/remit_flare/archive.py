"""A job's files, as a folder and as the archive that reviewers read."""

import io
import stat
import zipfile
from pathlib import Path

from .errors import RefusedError, some

# Contents by path, with forward slashes.
Files = dict[str, bytes]

MAX_BYTES = 32 << 20
# FLARE writes these into every folder of a job when it is submitted.
SIGNATURE_FILES = (".__nvfl_sig.json", ".__nvfl_submitter.crt")
# Left by tools, and never part of a job. Compiled Python would run in place of the source that was reviewed.
LITTER = ("__pycache__", ".git", ".DS_Store")


def read_folder(root: Path, leave_out: tuple[str, ...] = ()) -> tuple[Files, list[str]]:
    """The files but for FLARE's signatures, and the folders that hold nothing else."""
    files: Files = {}
    empty: list[str] = []
    size, folders = 0, [root]
    while folders:
        folder = folders.pop()
        found = False
        for entry in folder.iterdir():
            name, status = entry.relative_to(root).as_posix(), entry.lstat()
            if entry.name in leave_out or (entry.name in SIGNATURE_FILES and stat.S_ISREG(status.st_mode)):
                continue
            found = True
            if stat.S_ISDIR(status.st_mode):
                folders.append(entry)
            elif not stat.S_ISREG(status.st_mode):
                raise RefusedError(f"{some([name])} is a link or a special file. A job holds plain files only.")
            elif (size := size + status.st_size) > MAX_BYTES:
                raise RefusedError(f"The job is larger than {MAX_BYTES >> 20} MiB, which is the most that Remit takes.")
            else:
                files[name] = entry.read_bytes()
        if not found and folder != root:
            empty.append(folder.relative_to(root).as_posix())
    return files, empty


def write_folder(files: Files, root: Path) -> None:
    root.mkdir(parents=True)
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)


def pack(files: Files) -> bytes:
    """The same files give the same bytes anywhere: no times, no modes, and no compression, which varies by library."""
    odd = [name for name in files if "\\" in name or not name.isprintable() or {"", ".", ".."} & set(name.split("/"))]
    if odd:
        raise RefusedError(f"Rename {some(odd)}. A path must be relative and printable, without a backslash.")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name, (1980, 1, 1, 0, 0, 0))
            entry.create_system = 3  # Unix, on Windows too.
            entry.external_attr = (stat.S_IFREG | 0o644) << 16
            archive.writestr(entry, files[name])
    return buffer.getvalue()


def unpack(content: bytes) -> Files:
    """Takes only what `pack` writes. Another zip could show reviewers one thing and Python's reader another."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
            stored = all(entry.compress_type == zipfile.ZIP_STORED for entry in entries)
            if stored and sum(entry.compress_size for entry in entries) <= len(content):
                files = {entry.filename: archive.read(entry) for entry in entries}
                if pack(files) == content:
                    return files
    except (zipfile.BadZipFile, RuntimeError, ValueError, EOFError):
        pass
    raise RefusedError("The archive was not made by `remit-flare pack`. Pack the job with it, and have that reviewed.")
