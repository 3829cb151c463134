"""A way to Remit that a test can cut."""

import select
import socket
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit


@contextmanager
def relay(url: str) -> Iterator[tuple[str, threading.Event]]:
    """Gives its own address, and an event. While that is set, it hangs up on every caller."""
    target, cut = urlsplit(url), threading.Event()

    class Forward(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            if cut.is_set():
                return
            with socket.create_connection((target.hostname, target.port or 80)) as remit:
                while True:
                    source = select.select([self.request, remit], [], [])[0][0]
                    if not (piece := source.recv(65536)):
                        return
                    (self.request if source is remit else remit).sendall(piece)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forward) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}", cut
        finally:
            server.shutdown()
