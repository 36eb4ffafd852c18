"""Runs on the hub: takes one alert, tries the operator's password, and asks the FDSN station service."""

import http.client
import http.server
import json
import subprocess
import sys


class Inbox(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        seen.update(
            alert_path=self.path, alert=json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        )
        self.send_response(200)
        self.end_headers()


def ask(method, path, body):
    page = http.client.HTTPConnection("127.0.0.1", 8080, timeout=120)
    page.request(method, path, body, {"Content-Type": "application/json"})
    return page.getresponse()


request, seen = json.load(sys.stdin), {}
subprocess.run(["systemctl", "stop", "shakepick-central"], check=True)
with http.server.HTTPServer(("127.0.0.1", request["port"]), Inbox) as inbox:
    subprocess.run(["systemctl", "start", "shakepick-central"], check=True)
    inbox.timeout = 120
    inbox.handle_request()
seen["review_statuses"] = [
    ask("PUT", "/api/v1/events/none/review", json.dumps({"review": None, "password": password})).status
    for password in ("a wrong one", request["password"])
]
seen["stations"] = ask("POST", "/fdsnws/station/1/query", "format=text\nXX * * * * *").read().decode()
print(json.dumps(seen))
