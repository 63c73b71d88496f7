"""Stands for a sender's web server, and notes what it is asked for."""

import base64
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PIXEL = base64.b64decode("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7")
SHEET, SHEET_COLOR = b"p {color: rgb(1, 2, 3)}", "rgb(1, 2, 3)"


class Website(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        # Each path with its referrer. A preconnect asks for nothing, so connections are counted too.
        self.asked, self.connections = [], 0

    def verify_request(self, request, client_address):
        self.connections += 1
        return True


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append((self.path, self.headers["Referer"]))
        is_sheet = self.path.endswith(".css")
        self.send_response(200)
        self.send_header("Content-Type", "text/css" if is_sheet else "image/gif")
        self.end_headers()
        self.wfile.write(SHEET if is_sheet else PIXEL)

    def log_message(self, *arguments):
        pass
