"""Where each kind of AWS role gets its credentials. These calls block.

The minio client's provider would choose among the three by itself, ending at the instance's metadata
address, and it quotes a web identity's token in its errors.
"""

import json
import os
from abc import ABC, abstractmethod
from datetime import datetime
from pathlib import Path
from urllib.parse import urlencode
from xml.etree import ElementTree

import urllib3
from minio.credentials.credentials import Credentials

from mailrig_runtime.blobs.address import Role
from mailrig_runtime.blobs.refusals import ErrorReply, Refusal
from mailrig_runtime.errors import SetupError


class Source(ABC):
    """`url` is the only server that it asks."""

    url: str
    _name: str
    _cure: str

    def __init__(self, http: urllib3.PoolManager) -> None:
        self._http = http

    def fetch(self) -> Credentials:
        try:
            fields = self._fields()
            return Credentials(
                fields["AccessKeyId"],
                fields["SecretAccessKey"],
                fields.get("Token") or fields["SessionToken"],
                datetime.fromisoformat(fields["Expiration"]),
            )
        except ErrorReply as error:
            problem = f"{self._name} answers {error.code}"
        except urllib3.exceptions.HTTPError:
            problem = f"{self._name} is not answering"
        except OSError:
            problem = "the file with its token cannot be read"
        except (ValueError, LookupError, TypeError, ElementTree.ParseError):
            problem = f"{self._name} gives none"
        # Outside the handlers, so that no error that quotes a token is chained to it.
        raise Refusal(f"has no credentials for its role, as {problem}", self._cure)

    @abstractmethod
    def _fields(self) -> dict[str, str]: ...

    def _ask(self, method: str, path: str, headers: dict[str, str], body: str | None = None) -> str:
        reply = self._http.request(method, self.url + path, headers=headers, body=body, retries=False)
        if reply.status != 200:
            raise ErrorReply.read(reply.status, reply.data, {})
        return reply.data.decode()


class _Instance(Source):
    """EC2's metadata service, in version 2."""

    _name = "the instance's metadata service"
    _cure = "attach a role to the instance, and for a container raise the metadata service's hop limit to 2"

    def __init__(self, http: urllib3.PoolManager) -> None:
        super().__init__(http)
        if os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true":
            raise SetupError(
                "MAILRIG_S3_URL has role=instance, which AWS_EC2_METADATA_DISABLED forbids: "
                "unset that, or choose another role."
            )
        self.url = (os.environ.get("AWS_EC2_METADATA_SERVICE_ENDPOINT") or "http://169.254.169.254").rstrip(
            "/"
        )

    def _fields(self) -> dict[str, str]:
        token = self._ask("PUT", "/latest/api/token", {"X-aws-ec2-metadata-token-ttl-seconds": "60"})
        roles, headers = "/latest/meta-data/iam/security-credentials/", {"X-aws-ec2-metadata-token": token}
        role = self._ask("GET", roles, headers).split()[0]
        return dict(json.loads(self._ask("GET", roles + role, headers)))


class _Container(Source):
    """The agent of an ECS task, or of EKS Pod Identity."""

    _name = "the container's credentials agent"
    _cure = "check the task's role or the pod's identity, and the AWS_CONTAINER_* variables"

    def __init__(self, http: urllib3.PoolManager) -> None:
        super().__init__(http)
        if path := os.environ.get("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"):
            self.url = f"http://169.254.170.2/{path.lstrip('/')}"
        else:
            self.url = _required("container", "AWS_CONTAINER_CREDENTIALS_FULL_URI")

    def _fields(self) -> dict[str, str]:
        file = os.environ.get("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE")
        token = (
            Path(file).read_text().strip() if file else os.environ.get("AWS_CONTAINER_AUTHORIZATION_TOKEN")
        )
        return dict(json.loads(self._ask("GET", "", {"Authorization": token} if token else {})))


class _WebIdentity(Source):
    """STS, in exchange for a service account's token (IRSA)."""

    _name = "STS"
    _cure = (
        "check AWS_ROLE_ARN and AWS_WEB_IDENTITY_TOKEN_FILE, and that the role trusts this service account"
    )

    def __init__(self, http: urllib3.PoolManager, region: str) -> None:
        super().__init__(http)
        self._file = Path(_required("web-identity", "AWS_WEB_IDENTITY_TOKEN_FILE"))
        self._arn = _required("web-identity", "AWS_ROLE_ARN")
        region = os.environ.get("AWS_REGION") or region
        ending = {"cn": "com.cn", "eusc": "eu"}.get(region.partition("-")[0], "com")
        self.url = os.environ.get("AWS_ENDPOINT_URL_STS") or f"https://sts.{region}.amazonaws.{ending}"

    def _fields(self) -> dict[str, str]:
        form = {
            "Action": "AssumeRoleWithWebIdentity",
            "Version": "2011-06-15",
            "RoleArn": self._arn,
            "RoleSessionName": os.environ.get("AWS_ROLE_SESSION_NAME") or "mailrig",
            # Read each time, because Kubernetes replaces it.
            "WebIdentityToken": self._file.read_text().strip(),
        }
        reply = self._ask("POST", "", {"Content-Type": "application/x-www-form-urlencoded"}, urlencode(form))
        fields = ElementTree.fromstring(reply).iterfind(".//{*}Credentials/*")
        return {each.tag.rpartition("}")[2]: (each.text or "").strip() for each in fields}


def source_of(role: Role, region: str, http: urllib3.PoolManager) -> Source:
    if role == "web-identity":
        return _WebIdentity(http, region)
    return _Instance(http) if role == "instance" else _Container(http)


def _required(role: Role, name: str) -> str:
    if value := os.environ.get(name):
        return value
    raise SetupError(
        f"MAILRIG_S3_URL has role={role}, but {name} is not set: "
        "give the task or the pod's service account a role, or choose another kind of role."
    )
