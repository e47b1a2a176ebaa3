"""A proxy on loopback in front of moto, which adds the faults and limits of real stores."""

import http.client
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit


@dataclass
class Request:
    method: str
    key: str
    query: dict
    headers: object
    loses_answer: bool = False
    breaks_off: bool = False  # In the middle of the answer's body.


class Proxy(ThreadingHTTPServer):
    """`fault` sees each request first. It may wait, change it, or return the status and code of a refusal."""

    request_queue_size = 64

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.behind, self.fault = port, lambda request: None
        self.hides_missing_keys = False
        self.bytes_sent = 0
        self.writing = threading.Lock()  # moto checks a write's condition and then writes, in two steps.
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def handle_error(self, *_):
        pass


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        body, url = self.rfile.read(int(self.headers.get("Content-Length", 0))), urlsplit(self.path)
        if len(body) < int(self.headers.get("Content-Length", 0)):  # The client has hung up, and moto would wait.
            return
        key = unquote(url.path[1:].partition("/")[2])
        request = Request(self.command, key, parse_qs(url.query, keep_blank_values=True), self.headers)
        if refusal := self.server.fault(request):
            return self.refuse(*refusal)
        del self.headers["Expect"]
        with self.server.writing:
            behind = http.client.HTTPConnection("127.0.0.1", self.server.behind)
            behind.request(self.command, self.path, body, dict(self.headers))
            answer = behind.getresponse()
            content = answer.read()
            behind.close()
        if request.loses_answer:
            return self.refuse(500, "InternalError")
        if answer.status == 404 and self.command in ("GET", "HEAD") and self.server.hides_missing_keys:
            return self.refuse(403, "AccessDenied")
        headers = {name.title(): value for name, value in answer.getheaders()}
        if request.breaks_off:
            content = content[: len(content) // 2]
            self.close_connection = True
        self.server.bytes_sent += len(content)
        self.answer(answer.status, headers, content)

    def refuse(self, status, code):
        self.answer(status, {}, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode())

    def answer(self, status, headers, content):
        self.send_response_only(status)
        for name, value in ({"Content-Length": len(content)} | headers).items():
            if name not in ("Connection", "Transfer-Encoding"):
                self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay
