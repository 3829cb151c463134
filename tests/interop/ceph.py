"""A Ceph of one monitor, one OSD in memory and one S3 gateway, on loopback."""

import os
import secrets
import socket
import subprocess
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

CONFIGURATION = """
[global]
fsid = {fsid}
mon host = v2:127.0.0.1:{monitor}
public addr = 127.0.0.1
cluster addr = 127.0.0.1
auth cluster required = none
auth service required = none
auth client required = none
# The gateway hangs without this.
ms mon client mode = crc
osd objectstore = memstore
memstore device bytes = 8589934592
osd pool default size = 1
osd pool default min size = 1
osd pool default pg num = 8
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
mon data avail crit = 0
osd failsafe full ratio = 1
run dir = {folder}
admin socket =
crash dir = {folder}
log file = {folder}/$name.log
mon cluster log file = {folder}/cluster.log
mon data = {folder}/mon
osd data = {folder}/osd
rgw data = {folder}
rgw frontends = beast endpoint=127.0.0.1:{gateway} tcp_nodelay=1
rgw enable lc threads = false
plugin dir = {libraries}/ceph
erasure code dir = {libraries}/ceph/erasure-code
osd class dir = {libraries}/rados-classes
"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def wait_for(port: int, server: subprocess.Popen[bytes], folder: Path) -> None:
    deadline = time.monotonic() + 300
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.2)
    logs = "".join(log.read_text(errors="replace")[-2000:] for log in folder.glob("*.log"))
    raise SystemExit(f"Ceph did not start:\n{logs}")


@contextmanager
def running(unpacked: Path, folder: Path) -> Iterator[dict[str, str]]:
    """`unpacked` holds Debian's packages. Gives the variables that tell the tests where Ceph is."""
    folder.mkdir()
    (libraries,) = unpacked.glob("usr/lib/*-linux-gnu")
    fsid, osd, monitor, gateway = uuid.uuid4(), uuid.uuid4(), free_port(), free_port()
    settings = CONFIGURATION.format(fsid=fsid, monitor=monitor, gateway=gateway, folder=folder, libraries=libraries)
    (folder / "ceph.conf").write_text(settings)
    (folder / "osd").mkdir()
    searched = [libraries, libraries / "ceph", unpacked / "lib" / libraries.name]
    environment = os.environ | {
        "CEPH_CONF": str(folder / "ceph.conf"),
        "LD_LIBRARY_PATH": ":".join(map(str, searched)),
    }

    with ExitStack() as stack:
        output = stack.enter_context((folder / "output.log").open("w"))

        def start(program: str, *arguments: object) -> subprocess.Popen[bytes]:
            command = [str(unpacked / "usr/bin" / program), *map(str, arguments)]
            started = stack.enter_context(subprocess.Popen(command, env=environment, stdout=output, stderr=output))
            stack.callback(started.kill)
            return started

        def run(program: str, *arguments: object) -> None:
            if start(program, *arguments).wait(300) != 0:
                raise SystemExit(f"{program} failed:\n{(folder / 'output.log').read_text()[-3000:]}")

        run("monmaptool", "--create", "--addv", "a", f"[v2:127.0.0.1:{monitor}]", "--fsid", fsid, folder / "monmap")
        run("ceph-mon", "--mkfs", "-i", "a", "--monmap", folder / "monmap")
        wait_for(monitor, start("ceph-mon", "-f", "-i", "a"), folder)
        run("ceph-osd", "--mkfs", "-i", "0", "--osd-uuid", osd)
        start("ceph-osd", "-f", "-i", "0")
        wait_for(gateway, start("radosgw", "-f"), folder)
        key, secret = secrets.token_hex(10), secrets.token_hex(20)
        user = ["--uid=tests", "--display-name=Tests", f"--access-key={key}", f"--secret={secret}"]
        run("radosgw-admin", "user", "create", *user)
        yield {"TEST_S3_URL": f"http://127.0.0.1:{gateway}", "TEST_S3_KEY": key, "TEST_S3_SECRET": secret}
