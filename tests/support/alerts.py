"""Services on the loopback that take alerts, and a guard that keeps Apprise from any other."""

import email
import email.policy
import http.server
import json
import socket
import socketserver
import threading

import pytest

TOKEN = "tk_s3cr3tT0kenValue"


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    resolve = socket.getaddrinfo

    def guarded(host, *args, **options):
        # Waitress resolves the last, its default, even when it is given a socket.
        assert host in ("127.0.0.1", "localhost", "0.0.0.0"), f"a test tried to reach {host}"
        return resolve(host, *args, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")


class _Inbox(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.messages = []  # titles and bodies
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def titles(self):
        return [title for title, _ in self.messages]

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Ntfy(_Inbox):
    """Answers with `status`, and holds its answer while `answering` is clear."""

    def __init__(self):
        super().__init__(_NtfyHandler)
        self.url = f"ntfy://{TOKEN}@{self.address}/quakes?mode=private&auth=token"
        self.status, self.request_count = 200, 0
        self.answering = threading.Event()
        self.answering.set()


class _NtfyHandler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        fields = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.status if self.headers["Authorization"] == f"Bearer {TOKEN}" else 401
        if status == 200:
            self.server.messages.append((fields["title"], fields["message"]))
        self.server.request_count += 1
        self.server.answering.wait(60)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps({"error": f"{TOKEN} is what you sent"}).encode())

    def log_message(self, *_):
        pass


class Mailbox(_Inbox):
    def __init__(self):
        super().__init__(_SmtpHandler)
        self.url = f"mailto://{self.address}?smtp=127.0.0.1&from=hub@example.org&to=staff@example.org"


class _SmtpHandler(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                letter = email.message_from_bytes(text, policy=email.policy.default)
                self.server.messages.append((letter["Subject"], letter.get_body(["plain"]).get_content()))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")
