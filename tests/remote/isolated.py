"""Run a server that would listen on every interface, so that only loopback reaches it.

    unshare --net --uts python isolated.py SOCKET COMMAND...

The server has a network of its own. SOCKET is the descriptor of a socket that listens on the
caller's loopback, and its connections are relayed to the same port in here.
"""

import fcntl
import os
import socket
import struct
import sys
import threading
from contextlib import suppress

SET_INTERFACE_FLAGS, UP = 0x8914, 1  # SIOCSIFFLAGS and IFF_UP of Linux


def pump(source, sink):
    with suppress(OSError):
        while block := source.recv(2**20):
            sink.sendall(block)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


def relay(listener):
    while True:
        outer, _ = listener.accept()
        try:
            inner = socket.create_connection(listener.getsockname())
        except OSError:
            outer.close()
            continue
        for source, sink in ((outer, inner), (inner, outer)):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=pump, args=(source, sink), daemon=True).start()


if __name__ == "__main__":
    listener = socket.socket(fileno=int(sys.argv[1]))
    listener.set_inheritable(False)
    socket.sethostname("localhost")  # the server tells its clients where to find it
    with socket.socket() as inside:
        fcntl.ioctl(inside, SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", UP))
    server = os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ)
    threading.Thread(target=relay, args=[listener], daemon=True).start()
    os.waitpid(server, 0)
