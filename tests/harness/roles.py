"""Stands in, on loopback, for the three AWS services that hand out a role's credentials."""

import json
import os
import secrets
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

from tests.harness.waiting import PATIENCE

ARN = "arn:aws:iam::123456789012:role/mail"
_ROLES = "/latest/meta-data/iam/security-credentials/"


class _Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        status, text = self.server.stub.answer(f"{self.command} {self.path}", self.headers, parse_qs(body))
        self.send_response(status)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text.encode())

    do_GET = do_PUT = do_POST = answer

    def log_message(self, *arguments):
        pass


class RoleStub:
    """Hands out `credentials`, said to last for `lifetime`. Requests wait for `may_answer`."""

    def __init__(self, token_file):
        self.credentials, self.lifetime, self.is_refusing = None, timedelta(hours=1), False
        self.asked, self.given, self.may_answer = [], [], threading.Event()
        self.may_answer.set()
        self._token_file = token_file
        self.replace_token()

    def replace_token(self):
        self.token = secrets.token_hex(16)
        self._token_file.write_text(f"{self.token}\n")

    def answer(self, request, headers, form):
        self.asked.append(request)
        assert self.may_answer.wait(PATIENCE)
        has_session = headers["X-aws-ec2-metadata-token"] == self.token
        identity = {"Action": "AssumeRoleWithWebIdentity", "RoleArn": ARN, "WebIdentityToken": self.token}
        if self.is_refusing:
            error = f"<Error><Code>AccessDenied</Code><Message>{self.token}</Message></Error>"
            return 403, f"<ErrorResponse>{error}</ErrorResponse>"
        if request == "PUT /latest/api/token" and headers["X-aws-ec2-metadata-token-ttl-seconds"]:
            return 200, self.token
        if request == f"GET {_ROLES}" and has_session:
            return 200, "mail"
        if request == f"GET {_ROLES}mail" and has_session:
            return 200, json.dumps(self._give("instance", "Token"))
        if request == "GET /task" and headers["Authorization"] == self.token:
            return 200, json.dumps(self._give("container", "Token"))
        if request == "POST /sts" and all(form.get(name) == [value] for name, value in identity.items()):
            fields = self._give("web-identity", "SessionToken").items()
            inner = "".join(f"<{name}>{value}</{name}>" for name, value in fields)
            return 200, (
                '<AssumeRoleWithWebIdentityResponse xmlns="urn:stub"><AssumeRoleWithWebIdentityResult>'
                f"<Credentials>{inner}</Credentials>"
                "</AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>"
            )
        return 401, ""

    def _give(self, role, name_of_token):
        self.given.append(role)
        return {
            "AccessKeyId": self.credentials.access_key,
            "SecretAccessKey": self.credentials.secret_key,
            name_of_token: self.credentials.session_token,
            "Expiration": f"{datetime.now(UTC) + self.lifetime:%Y-%m-%dT%H:%M:%SZ}",
        }


@contextmanager
def role_stub(folder, monkeypatch):
    """Points the variables of all three at itself, and leaves none of the developer's own."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.stub, url = RoleStub(folder / "token"), f"http://127.0.0.1:{server.server_port}"
    for name in [name for name in os.environ if name.startswith(("AWS_", "MINIO_"))]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_EC2_METADATA_SERVICE_ENDPOINT": url,
        "AWS_CONTAINER_CREDENTIALS_FULL_URI": f"{url}/task",
        "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE": folder / "token",
        "AWS_ENDPOINT_URL_STS": f"{url}/sts",
        "AWS_WEB_IDENTITY_TOKEN_FILE": folder / "token",
        "AWS_ROLE_ARN": ARN,
    }.items():
        monkeypatch.setenv(name, str(value))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server.stub
    finally:
        server.stub.may_answer.set()
        server.shutdown()
        server.server_close()
