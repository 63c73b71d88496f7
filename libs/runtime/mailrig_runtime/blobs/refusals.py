"""Tells a wrong set-up from an outage, by what S3 answers, and names the cure."""

import re
from collections.abc import Mapping
from typing import Literal
from xml.etree import ElementTree

from mailrig_runtime.errors import Unavailable

Action = Literal["create the bucket", "put", "get", "list", "delete"]

STALE_TOKEN = frozenset({"ExpiredToken", "InvalidToken", "InvalidTokenId", "TokenRefreshRequired"})
_WRONG_REGION = frozenset(
    {
        "AuthorizationHeaderMalformed",
        "PermanentRedirect",
        "IllegalLocationConstraintException",
        "InvalidRegion",
    }
)
_NO_PERMISSION = frozenset({"AccessDenied", "AllAccessDisabled", "with status 401", "with status 403"})
_CAUSES = {
    "InvalidAccessKeyId": (
        "does not know the access key",
        "check the access key in MAILRIG_S3_URL, or in AWS_ACCESS_KEY_ID if the URL has none",
    ),
    "SignatureDoesNotMatch": (
        "refuses the secret key",
        "check the secret key in MAILRIG_S3_URL, where it is percent-encoded, or in AWS_SECRET_ACCESS_KEY "
        "if the URL has none",
    ),
    "RequestTimeTooSkewed": (
        "has another time than mailrig's machine",
        "set both clocks right, with NTP",
    ),
    "BucketAlreadyExists": (
        "has given the bucket's name to another account",
        "pick another in MAILRIG_S3_URL",
    ),
    "InvalidBucketName": ("does not allow the bucket's name", "pick another in MAILRIG_S3_URL"),
} | dict.fromkeys(
    STALE_TOKEN,
    ("refuses the session token", "renew AWS_SESSION_TOKEN, or check the role in MAILRIG_S3_URL"),
)


class Refusal(Unavailable):
    """An outage that lasts until the operator acts. Only the operator is shown the `cure`."""

    def __init__(self, problem: str, cure: str) -> None:
        super().__init__(f"the blob store (S3) {problem}")
        self.cure = f"{cure}."


class ErrorReply(Exception):
    """It keeps none of the reply's prose, where a server may repeat the request's token."""

    def __init__(self, code: str, region: str | None = None) -> None:
        super().__init__(code)
        self.code = code
        self.region = region if re.fullmatch(r"[\w-]{1,63}", region or "") else None

    @classmethod
    def read(cls, status: int, body: bytes, headers: Mapping[str, str]) -> "ErrorReply":
        try:
            root = ElementTree.fromstring(body)
        except ElementTree.ParseError:
            root = ElementTree.Element("Error")
        code = root.findtext(".//{*}Code") or ""
        region = headers.get("x-amz-bucket-region") or root.findtext("{*}Region")
        return cls(code if code.isalnum() else f"with status {status}", region)

    def as_refusal(self, action: Action) -> Refusal | None:
        if self.code in _CAUSES:
            problem, cure = _CAUSES[self.code]
        elif self.code in _WRONG_REGION:
            problem = f"is in the region {self.region}" if self.region else "is in another region"
            cure = f"put ?region={self.region or 'ITS_NAME'} in MAILRIG_S3_URL"
        elif self.code in _NO_PERMISSION:
            problem = f"does not let this login {action}"
            cure = (
                "check the bucket's name in MAILRIG_S3_URL, and create the bucket yourself"
                if action == "create the bucket"
                else "check the login in MAILRIG_S3_URL, and allow it s3:ListBucket, s3:GetObject, "
                "s3:PutObject and s3:DeleteObject on the URL's bucket and prefix"
            )
        else:
            return None
        return Refusal(f"{problem} ({self.code.removeprefix('with ')})", cure)
