"""What both versions are tested with: a Remit behind deploy/nginx.conf, and a way to start vantage6."""

import hashlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import with_servers

HERE = Path(__file__).parent
PASSWORD = "Made-up passphrase 42"

# Another site comes first, as on a shared proxy: nginx takes some settings from that one.
NGINX = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    server {{ listen 127.0.0.1:{port} ssl default_server; ssl_reject_handshake on; }}
    {site}
}}
"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def digest(code: str) -> str:
    return f"sha256:{hashlib.sha256(code.encode()).hexdigest()}"


def image(code: str) -> str:
    """Nothing pulls it."""
    return f"registry.invalid/{code}:1"


def pinned(code: str) -> str:
    return f"{image(code)}@{digest(code)}"


@contextmanager
def listening(command: list[str], port: int, log: Path) -> Iterator[None]:
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            deadline = time.monotonic() + 180
            while not accepts(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{command} did not start: {log.read_text()[-3000:]}")
                time.sleep(0.1)
            yield
        finally:
            process.kill()


def accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(upstream: str, folder: Path) -> Iterator[str]:
    """Runs deploy/nginx.conf with only its names, ports and paths changed. Gives its address."""
    port = free_port()
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -keyout key.pem -out fullchain.pem"
    names = ["-addext", "subjectAltName=DNS:localhost"]
    subprocess.run(request.split() + names, cwd=folder, check=True, capture_output=True)
    site = (HERE.parents[2] / "deploy/nginx.conf").read_text()
    for theirs, ours in {
        "127.0.0.1:8080": upstream.removeprefix("http://"),
        "listen 443": f"listen 127.0.0.1:{port}",
        "listen 80": f"listen 127.0.0.1:{free_port()}",
        "listen [::]": "# listen [::]",
        "remit.example.org": "localhost",
        "/etc/remit/tls": str(folder),
        "/var/log/nginx/remit.log": str(folder / "access.log"),
    }.items():
        assert theirs in site, f"deploy/nginx.conf no longer has {theirs}"
        site = site.replace(theirs, ours)
    (folder / "nginx.conf").write_text(NGINX.format(port=port, site=site))
    with listening(["nginx", "-e", "stderr", "-p", str(folder), "-c", "nginx.conf"], port, folder / "nginx.log"):
        yield f"https://localhost:{port}"


@dataclass
class Remit:
    folder: Path
    # Through nginx, which is how vantage6 reaches it.
    url: str
    direct_url: str
    root_token: str

    def call(self, method: str, path: str, body: object = None, token: str = "") -> Any:
        """Calls Remit's own API, as its root unless a token is given."""
        headers = {"Authorization": f"Bearer {token or self.root_token}", "Content-Type": "application/json"}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"{self.direct_url}/api/v1{path}", data, headers, method=method)
        with urllib.request.urlopen(request) as reply:
            return json.loads(reply.read() or "null")

    @contextmanager
    def vantage6(self, script: str, **settings: object) -> Iterator[int]:
        """Runs a script that serves vantage6 from a configuration, and gives its port."""
        port, folder = free_port(), self.folder / "vantage6"
        folder.mkdir()
        log = {"level": "INFO", "use_console": True, "backup_count": 1, "max_size": 1024, "file": "vantage6.log"}
        configuration = {
            "description": "Tests",
            "ip": "127.0.0.1",
            "port": port,
            "api_path": "/api",
            "uri": f"sqlite:///{folder}/vantage6.sqlite",
            "allow_drop_all": False,
            "jwt_secret_key": "a made-up secret that is long enough",
            "directories": {"log": str(folder), "data": str(folder)},
            "logging": log | {"format": "%(message)s", "datefmt": "%X"},
        }
        # JSON is YAML too.
        (folder / "config.yaml").write_text(json.dumps(configuration | settings))
        with listening([sys.executable, str(HERE / script), str(folder / "config.yaml")], port, folder / "output"):
            yield port


@contextmanager
def remit(*flags: str) -> Iterator[Remit]:
    with tempfile.TemporaryDirectory(prefix="remit-vantage6-") as name:
        folder = Path(name)
        # Started as root, PostgreSQL runs as another user, who must be able to get in.
        folder.chmod(0o755)
        binary = Path(os.environ["TEST_REMIT_BINARY"]).absolute()
        with (
            mock.patch.dict(os.environ, REQUESTS_CA_BUNDLE=str(folder / "fullchain.pem"), no_proxy="*"),
            with_servers.remit(binary, folder, *flags) as variables,
            nginx(variables["TEST_REMIT_URL"], folder) as url,
        ):
            yield Remit(folder, url, variables["TEST_REMIT_URL"], variables["TEST_REMIT_TOKEN"])


def node_manager(kind: Any, client: Any, store_url: str) -> Any:
    """The part of a node that checks images, without the Docker or Kubernetes that its constructor wants."""
    manager = object.__new__(kind)
    manager.client, manager.log = client, client.log
    manager._policies = {"allowed_algorithm_stores": [store_url]}
    return manager
