"""Packs a FLARE job for review in Remit, and makes of it a job that names its run."""

import argparse
import json
import os
import tempfile
from pathlib import Path

from . import archive, meta
from .api import Remit, digest_of
from .archive import Files
from .errors import RefusedError


def _read(source: Path) -> Files:
    if source.is_dir():
        files, _ = archive.read_folder(source, archive.LITTER)
    else:
        files = archive.unpack(source.read_bytes())
    if meta.RUN_KEY in meta.read(files).get("custom_props", {}):
        raise RefusedError(f"{source} names a run already. Use the job that it was prepared from.")
    return files


def _pack(arguments: argparse.Namespace) -> None:
    if arguments.to.resolve().is_relative_to(arguments.job.resolve()):
        raise RefusedError("Write the archive outside the job's folder, or it becomes part of the job.")
    content = archive.pack(_read(arguments.job))
    arguments.to.write_bytes(content)
    print(digest_of(content))


def _submit(arguments: argparse.Namespace) -> None:
    if "REMIT_TOKEN" not in os.environ:
        raise RefusedError("Set REMIT_TOKEN to an API token of your own.")
    remit = Remit(arguments.url, os.environ["REMIT_TOKEN"], timeout=60)
    content = archive.pack(_read(arguments.job))
    digest = digest_of(content)
    entry = remit.call("POST", "/store/algorithms", {"name": arguments.name, "digest": digest})["id"]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "job.zip")
        file.write_bytes(content)
        try:
            remit.upload(f"/store/algorithms/{entry}/archive?filename=job.zip", file)
        except RefusedError as refusal:
            raise RefusedError(f"Entry {entry} was made, but its archive was not uploaded. {refusal}") from None
    print(json.dumps({"id": entry, "digest": digest}))


def _prepare(arguments: argparse.Namespace) -> None:
    files = _read(arguments.job)
    named = meta.with_run(meta.read(files), arguments.run)
    meta.named_run(named)
    archive.write_folder(files | {meta.META_FILE: json.dumps(named, indent=2).encode()}, arguments.to)


def main() -> None:
    parser = argparse.ArgumentParser(prog="remit-flare", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    pack = commands.add_parser("pack", help="write the job's archive, and print its digest")
    pack.add_argument("--to", type=Path, required=True, metavar="FILE.zip")
    submit = commands.add_parser("submit", help="submit the job for review, with the token in REMIT_TOKEN")
    submit.add_argument("--url", required=True, help="where Remit is")
    submit.add_argument("--name", required=True, help="the entry's name in the store")
    prepare = commands.add_parser("prepare", help="write a copy of the job that names a run, to submit to FLARE")
    prepare.add_argument("--run", type=int, required=True, metavar="ID", help="the id in the address of the run's page")
    prepare.add_argument("--to", type=Path, required=True, metavar="NEW_FOLDER")
    for command, action in ((pack, _pack), (submit, _submit), (prepare, _prepare)):
        command.add_argument("job", type=Path, help="a job's folder, or its archive")
        command.set_defaults(action=action)

    arguments = parser.parse_args()
    try:
        arguments.action(arguments)
    except (RefusedError, OSError) as error:
        parser.exit(1, f"{error}\n")
