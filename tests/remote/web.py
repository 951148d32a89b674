"""An HTTP server on loopback that counts what it sends, and misbehaves on request."""

import re
import shutil
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, quote, unquote, urlsplit

LOOPBACK = "127.0.0.1"


@dataclass
class Request:
    method: str
    target: str
    headers: dict
    sent: int = 0


class WebServer:
    """Serves a folder. Set the attributes at any time."""

    ranges = True
    listing = True
    head = True  # a signed URL is good for GET alone
    validators = True  # ETag and Last-Modified
    delay = 0.0  # seconds added to each request
    fail_every = 0  # one request in so many gets status 503
    cut_every = 0  # one body in so many ends halfway
    refusal = None  # the status of every reply
    token = None  # what ?token= must be
    authorization = None  # what that header must be
    on_request = None  # called with each Request before it is answered

    def __init__(self, folder):
        self.folder, self.port = Path(folder), 0
        self.redirects = {}  # {path: location}
        self.lock, self.connections = threading.Lock(), set()
        self._listener = None
        self.reset()

    def reset(self):
        self.log, self.bodies, self.faults = [], 0, 0

    @property
    def requests(self):
        return len(self.log)

    @property
    def bytes_sent(self):
        """Of the files' contents."""
        return sum(request.sent for request in self.log)

    def url(self, name=""):
        return f"http://{LOOPBACK}:{self.port}/{name}"

    def publish(self, path, name):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, self.folder / name)
        return self.url(name)

    def start(self):
        """On the port that it had before, if it had one."""
        self._listener = _Listener((LOOPBACK, self.port), _Handler)
        self._listener.web, self.port = self, self._listener.server_port
        threading.Thread(target=self._listener.serve_forever, args=[0.005], daemon=True).start()
        return self

    def stop(self):
        """Die, with the connections that are open."""
        with self.lock:
            listener, self._listener = self._listener, None
        if listener:
            listener.shutdown()
            listener.server_close()
        for connection in list(self.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class _Listener(ThreadingHTTPServer):
    request_queue_size = 128

    def process_request(self, request, address):
        self.web.connections.add(request)
        super().process_request(request, address)

    def shutdown_request(self, request):
        self.web.connections.discard(request)
        super().shutdown_request(request)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        with suppress(ConnectionError):  # a client may hang up on a reply that it does not want
            super().handle()

    def do_GET(self):
        web = self.web = self.server.web
        self.entry = Request(self.command, self.path, dict(self.headers))
        with web.lock:
            web.log.append(self.entry)
            fails = bool(web.fail_every) and web.requests % web.fail_every == 0
            web.faults += fails
        if web.on_request:
            web.on_request(self.entry)
        time.sleep(web.delay)
        address = urlsplit(self.path)
        name = unquote(address.path).lstrip("/")
        path = web.folder / name
        if status := 503 if fails else self._refusal(parse_qs(address.query)):
            self._reply(status)
        elif name in web.redirects:
            self._reply(302, {"Location": web.redirects[name]})
        elif path.is_file():
            self._send_file(path)
        elif path.is_dir() and web.listing:
            self._send_listing(path, address.path)
        else:
            self._reply(404)

    do_HEAD = do_GET

    def _refusal(self, query):
        web = self.web
        if web.authorization and self.headers["Authorization"] != web.authorization:
            return 401
        if web.token and query.get("token") != [web.token]:
            return 403
        if self.command == "HEAD" and not web.head:
            return 403
        return web.refusal

    def _start(self, status, headers, length):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": length}.items():
            self.send_header(name, str(value))
        self.end_headers()

    def _reply(self, status, headers=None, body=b""):
        self._start(status, headers or {}, len(body))
        if self.command == "GET":
            self.wfile.write(body)

    def _send_listing(self, folder, asked):
        if not asked.endswith("/"):
            self._reply(301, {"Location": asked + "/"})
            return
        names = ["../", *(quote(p.name) + "/" * p.is_dir() for p in sorted(folder.iterdir()))]
        page = "\n".join(f'<a href="{name}">{name}</a>' for name in names)
        self._reply(200, {"Content-Type": "text/html"}, f"<html>{page}</html>".encode())

    def _send_file(self, path):
        stat = path.stat()
        status, start, stop = 200, 0, stat.st_size
        headers = {"Content-Type": "application/octet-stream"}
        if self.web.validators:
            headers["ETag"] = f'"{stat.st_mtime_ns:x}-{stat.st_size:x}"'
            headers["Last-Modified"] = formatdate(stat.st_mtime, usegmt=True)
        if self.web.ranges:
            headers["Accept-Ranges"] = "bytes"
            if asked := re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers["Range"] or ""):
                first, last = asked.groups()
                start = int(first) if first else max(0, stop - int(last))
                stop = min(stop, int(last) + 1) if first and last else stop
                if start >= stop:
                    self._reply(416, {"Content-Range": f"bytes */{stat.st_size}"})
                    return
                status, headers["Content-Range"] = 206, f"bytes {start}-{stop - 1}/{stat.st_size}"
        self._start(status, headers, stop - start)
        if self.command == "GET":
            self._send_body(path, start, stop - start)

    def _send_body(self, path, start, length):
        web = self.web
        with web.lock:
            web.bodies += 1
            if web.cut_every and web.bodies % web.cut_every == 0:
                length, self.close_connection = length // 2, True
                web.faults += 1
        self.entry.sent = length
        if length:
            with path.open("rb") as file:
                self.connection.sendfile(file, start, length)
