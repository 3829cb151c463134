"""A Remit of the benchmark's own, on a seeded database in a temporary folder."""

import http.client
import json
import os
import secrets
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg

HERE = Path(__file__).parent
WORKSPACE = "/api/v1/workspaces/bench"


class Installation:
    def __init__(self, address: str, pid: int, folder: Path, password: str) -> None:
        self.address, self.pid, self.folder, self.token = address, pid, folder, ""
        self.database = psycopg.connect(host=str(folder / "socket"), user="remit", dbname="postgres", autocommit=True)
        self.database.execute("SET jit = off")
        self.token = self.call("POST", "/api/v1/tokens", {"username": "boss", "password": password, "name": "b"})[
            "token"
        ]

    def open(self, method: str, path: str, body: bytes | None = None) -> tuple[float, http.client.HTTPResponse]:
        connection = http.client.HTTPConnection(self.address, timeout=600)
        connection.connect()
        began = time.perf_counter()
        connection.request(method, path, body, {"Authorization": f"Bearer {self.token}", "Connection": "close"})
        reply = connection.getresponse()
        if reply.status >= http.HTTPStatus.BAD_REQUEST:
            raise SystemExit(f"{method} {path}: {reply.status} {reply.read(500)!r}")
        return began, reply

    def timed(self, method: str, path: str, body: object = None) -> tuple[float, Any]:
        """The seconds from sending the request to the last byte of its answer, and that answer."""
        began, reply = self.open(method, path, None if body is None else json.dumps(body).encode())
        content = reply.read()
        return time.perf_counter() - began, json.loads(content or "null")

    def call(self, method: str, path: str, body: object = None) -> Any:
        return self.timed(method, path, body)[1]

    def baseline(self, name: str, **parameters: object) -> tuple[float, str]:
        """Prepared, and answered with one string, so that the driver adds next to nothing."""
        query = (HERE / "baselines" / f"{name}.sql").read_bytes()
        began = time.perf_counter()
        answer = self.database.execute(query, parameters, prepare=True).fetchall()[0][0]
        return time.perf_counter() - began, str(answer)

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


@contextmanager
def seeded(binary: Path, tenths: int) -> Iterator[Installation]:
    password = secrets.token_hex(12)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("REMIT_", "DATABASE_"))}
    environment |= {"REMIT_ADMIN_USER": "boss", "REMIT_ADMIN_PASSWORD": password}
    with tempfile.TemporaryDirectory(prefix="remit-bench-") as name, open(Path(name, "log"), "w") as log:
        # Started as root, PostgreSQL runs as another user, who must be able to get in.
        os.chmod(name, 0o755)
        command = [str(binary), "serve", "--listen", "127.0.0.1:0", "--data-dir", name]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=log, text=True) as server:
            try:
                announcement = server.stdout.readline() if server.stdout else ""
                if "http://" not in announcement:
                    raise SystemExit(f"Remit did not start: {Path(name, 'log').read_text()}")
                remit = Installation(announcement.split("http://")[1].strip(), server.pid, Path(name), password)
                with psycopg.connect(remit.database.info.dsn, autocommit=True) as seeding:
                    seeding.execute("SELECT set_config('bench.tenths', %s, false)", [str(tenths)])
                    seeding.execute((HERE / "seed.sql").read_bytes())
                    seeding.execute("VACUUM ANALYZE")
                    seeding.execute("CHECKPOINT")
                yield remit
            finally:
                server.terminate()
