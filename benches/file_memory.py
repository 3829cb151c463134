#!/usr/bin/env python3
"""Measures how far the server's resident memory rises above idle while a large file goes in and out.

Starts its own server and PostgreSQL in a temporary folder. Linux only, since it reads /proc.
The figures are those of the `remit` process; PostgreSQL's memory is not counted.
"""

import argparse
import hashlib
import http.client
import json
import os
import secrets
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

MIB = 1 << 20
TARGET_MB = 50
ASSETS = "/workspaces/bench/assets"


class Remit:
    def __init__(self, address: str, password: str) -> None:
        self.address, self.headers = address, {"Sec-Fetch-Site": "same-origin"}
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        reply = self.send("POST", "/sign-in", [f"username=root&password={password}".encode()], form)
        self.browser = {"Cookie": "; ".join(c.split(";")[0] for c in reply.headers.get_all("Set-Cookie", []))}
        self.api: dict[str, str] = {}
        token = self.call("POST", "/tokens", {"username": "root", "password": password, "name": "bench"})["token"]
        self.api = {"Authorization": f"Bearer {token}"}

    def send(self, method: str, path: str, body: Iterable[bytes] | None, headers: dict[str, str]) -> Any:
        connection = http.client.HTTPConnection(self.address, timeout=600)
        connection.request(method, path, body, self.headers | headers)
        reply = connection.getresponse()
        if reply.status >= http.HTTPStatus.BAD_REQUEST:
            raise SystemExit(f"{method} {path}: {reply.status} {reply.read(500)!r}")
        return reply

    def call(self, method: str, path: str, body: object) -> Any:
        headers = self.api | {"Content-Type": "application/json"}
        return json.loads(self.send(method, f"/api/v1{path}", [json.dumps(body).encode()], headers).read() or "null")


def megabytes(process: Path, field: str) -> float:
    line = next(line for line in (process / "status").read_text().splitlines() if line.startswith(field))
    return int(line.split()[1]) * 1024 / 1e6


def measure(remit: Remit, process: Path, mib: int) -> float:
    remit.call("POST", "/organizations", {"slug": "owner"})
    remit.call("PUT", "/organizations/owner/members/root", {"role": "admin"})
    remit.call("POST", "/workspaces", {"slug": "bench"})
    remit.call("PUT", "/workspaces/bench/organizations/owner", {})
    block, expected = secrets.token_bytes(MIB), hashlib.sha256()
    for _ in range(mib):
        expected.update(block)
    for slug in ("api", "form"):
        asset = {"slug": slug, "kind": "algorithm", "owner": "organization:owner"}
        remit.call("POST", ASSETS, asset | {"digest": f"sha256:{expected.hexdigest()}"})

    def form() -> Iterator[bytes]:
        yield b'--edge-of-the-form\r\nContent-Disposition: form-data; name="file"; filename="large"\r\n\r\n'
        yield from [block] * mib
        yield b"\r\n--edge-of-the-form--\r\n"

    def download(path: str, headers: dict[str, str]) -> None:
        reply, found = remit.send("GET", path, None, headers), hashlib.sha256()
        while piece := reply.read(MIB):
            found.update(piece)
        if found.digest() != expected.digest():
            raise SystemExit(f"{path} came back changed")

    by_api, by_form = f"/api/v1{ASSETS}/api/files/archive", f"{ASSETS}/form/files/archive"
    multipart = {
        "Content-Type": "multipart/form-data; boundary=edge-of-the-form",
        "Content-Length": str(sum(map(len, form()))),
    }
    steps: dict[str, Callable[[], object]] = {
        "upload, API": lambda: remit.send("PUT", by_api, [block] * mib, remit.api | {"Content-Length": str(mib * MIB)}),
        "download, API": lambda: download(by_api, remit.api),
        "upload, form": lambda: remit.send("POST", by_form, form(), remit.browser | multipart),
        "download, page": lambda: download(by_form, remit.browser),
    }
    idle, rises = megabytes(process, "VmRSS"), []
    print(f"{mib} MiB; idle {idle:.1f} MB")
    for name, step in steps.items():
        # Resets the peak, so that each step has its own.
        (process / "clear_refs").write_text("5")
        began = time.monotonic()
        step()
        rises.append(megabytes(process, "VmHWM") - idle)
        print(f"{name:15} {rises[-1]:+6.1f} MB above idle {time.monotonic() - began:6.1f} s", flush=True)
    return max(rises)


@contextmanager
def serving(command: list[str | Path], environment: dict[str, str]) -> Iterator[tuple[str, Path]]:
    """Gives the server's address, and its folder in /proc."""
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            line = next((line for line in server.stdout or () if "listening on" in line), None)
            if line is None:
                raise SystemExit("The server did not start.")
            yield line.split("http://")[1].strip(), Path(f"/proc/{server.pid}")
        finally:
            server.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the remit binary")
    parser.add_argument("--mib", type=int, default=1024, help="the file's size; the disk needs about three times that")
    arguments = parser.parse_args()
    password = secrets.token_hex(16)
    environment = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"}
    environment |= {"REMIT_ADMIN_USER": "root", "REMIT_ADMIN_PASSWORD": password, "RUST_LOG": "warn"}
    with tempfile.TemporaryDirectory() as folder:
        # PostgreSQL runs as another user when this is run as root.
        Path(folder).chmod(0o755)
        command = [arguments.binary.resolve(), "serve", "--listen", "127.0.0.1:0", "--data-dir", f"{folder}/data"]
        command += ["--max-file-mib", str(arguments.mib)]
        with serving(command, environment) as (address, _):
            remit = Remit(address, password)
        # A fresh process, since the memory freed after hashing a password could hide a rise.
        del environment["REMIT_ADMIN_USER"], environment["REMIT_ADMIN_PASSWORD"]
        with serving(command, environment) as (remit.address, process):
            rise = measure(remit, process, arguments.mib)
    if rise >= TARGET_MB:
        raise SystemExit(f"The target of {TARGET_MB} MB is missed.")


if __name__ == "__main__":
    main()
