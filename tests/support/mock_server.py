"""A loopback TCP server that treats each client as a function says."""

import contextlib
import socket
import threading


@contextlib.contextmanager
def tcp_server(handle):
    """Yields the port."""

    def serve_client(client):
        with client, contextlib.suppress(OSError):
            handle(client)

    def accept_clients():
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=serve_client, args=(listener.accept()[0],), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept_clients, daemon=True).start()
        yield listener.getsockname()[1]
        listener.shutdown(socket.SHUT_RDWR)


@contextlib.contextmanager
def closed_port():
    """A port that is ours and refuses connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
