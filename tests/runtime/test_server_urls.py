"""What the URLs of S3 and MongoDB mean. Nothing here connects, or looks a name up."""

import re
from contextlib import closing
from urllib.parse import urlsplit

import pytest
import urllib3
from minio.credentials import StaticProvider
from pymongo import ReadPreference

from mailrig_runtime.blobs.address import read_address
from mailrig_runtime.blobs.client import Client
from mailrig_runtime.blobs.refusals import ErrorReply
from mailrig_runtime.blobs.roles import source_of
from mailrig_runtime.database import Database
from mailrig_runtime.errors import SetupError
from mailrig_runtime.settings import load_settings
from tests.harness.roles import role_stub

VPCE = "bucket.vpce-0a1b2c3d-4e5f.s3.eu-west-1.vpce.amazonaws.com"


class Recorder(urllib3.PoolManager):
    def urlopen(self, method, url, headers, **_):
        self.url, self.headers = url, headers
        return urllib3.HTTPResponse(b"", status=200)


def where(url):
    """The URL that a key is added to, and the region that requests are signed for."""
    address, http = read_address(url), Recorder()
    client = Client(address, StaticProvider("key", "secret"), http)
    client.get_object(address.bucket, f"{address.prefix}one.eml")
    assert http.url == f"{client.url_of_keys().geturl()}one.eml"
    assert http.headers["Host"] == urlsplit(http.url).netloc
    return client.url_of_keys().geturl(), re.search(r"/([^/]+)/s3/aws4_", http.headers["Authorization"])[1]


@pytest.mark.parametrize(
    ("host", "region"),
    [
        ("s3.eu-west-1.amazonaws.com", "eu-west-1"),
        ("s3-ap-southeast-2.amazonaws.com", "ap-southeast-2"),
        ("s3.dualstack.eu-central-1.amazonaws.com", "eu-central-1"),
        ("s3-fips.us-east-2.amazonaws.com", "us-east-2"),
        ("s3-fips.dualstack.ca-central-1.amazonaws.com", "ca-central-1"),
        ("s3.us-gov-east-1.amazonaws.com", "us-gov-east-1"),
        ("s3-us-gov-west-1.amazonaws.com", "us-gov-west-1"),
        ("s3-fips-us-gov-west-1.amazonaws.com", "us-gov-west-1"),
        ("s3.cn-north-1.amazonaws.com.cn", "cn-north-1"),
        ("s3.dualstack.cn-northwest-1.amazonaws.com.cn", "cn-northwest-1"),
        ("s3.eusc-de-east-1.amazonaws.eu", "eusc-de-east-1"),
        ("s3-accesspoint.us-west-2.amazonaws.com", "us-west-2"),
        (VPCE, "eu-west-1"),
        ("s3.amazonaws.com", "us-east-1"),
        ("s3-external-1.amazonaws.com", "us-east-1"),
    ],
)
def test_an_aws_host_is_kept_with_its_region(host, region):
    for url in (f"{host}/mail/a/b", f"mail.{host}/a/b/", f"key:secret@{host.upper()}:443/mail/a/b"):
        assert where(f"https://{url}") == (f"https://mail.{host}/a/b/", region)


@pytest.mark.parametrize(
    ("given", "used", "region"),
    [
        ("s3.amazonaws.com/mail?region=eu-west-1", "mail.s3.eu-west-1.amazonaws.com/", "eu-west-1"),
        ("s3.eu-west-1.amazonaws.com/mail?region=us-east-1", "mail.s3.us-east-1.amazonaws.com/", "us-east-1"),
        ("s3-eu-west-1.amazonaws.com/mail?region=eu-west-1", "mail.s3-eu-west-1.amazonaws.com/", "eu-west-1"),
        (
            "s3-accelerate.amazonaws.com/mail?region=sa-east-1",
            "mail.s3-accelerate.amazonaws.com/",
            "sa-east-1",
        ),
        # No certificate covers a name with more dots.
        ("s3.eu-west-1.amazonaws.com/my.mail/a", "s3.eu-west-1.amazonaws.com/my.mail/a/", "eu-west-1"),
        ("my.s3.mail.s3.eu-west-1.amazonaws.com", "s3.eu-west-1.amazonaws.com/my.s3.mail/", "eu-west-1"),
        ("lb-1.elb.eu-west-1.amazonaws.com/mail", "lb-1.elb.eu-west-1.amazonaws.com/mail/", "us-east-1"),
        ("oss-cn-beijing.aliyuncs.com/mail", "mail.oss-cn-beijing.aliyuncs.com/", "us-east-1"),
        ("s3.eu-west-1.example.org/mail/?region=auto", "s3.eu-west-1.example.org/mail/", "auto"),
        ("[::1]:9000", "[::1]:9000/mailrig/", "us-east-1"),
        ("minio:9000/mail/a%20b+c", "minio:9000/mail/a%20b%2Bc/", "us-east-1"),
    ],
)
def test_a_region_in_the_query_wins_and_other_servers_are_taken_as_they_are(given, used, region):
    assert where(f"https://{given}") == (f"https://{used}", region)


@pytest.mark.parametrize(
    ("url", "cure"),
    [
        ("key:hush/hush@minio/mail", "percent-encode"),
        ("key:123/hush@minio/mail", "percent-encode"),
        ("key:hush?hush@minio/mail", "percent-encode"),
        ("key:hush#hush@minio/mail", "percent-encode"),
        ("key:[hush]@minio/mail", "percent-encode"),
        ("key:hush", "followed by @ and a host"),
        ("hush@minio/mail", "a colon and the secret key"),
        ("key:hush@minio/m", "3 to 63"),
        ("key:hush@minio/mail/a/../b", "prefix"),
        ("key:hush@minio/mail/%2E%2E/b", "prefix"),
        ("key:hush@minio/mail//b", "prefix"),
        ("key:hush@minio/mail?region=a/b", "region"),
        ("key:hush@s3.amazonaws.com.cn/mail", "region in its host"),
        ("key:hush@minio/mail?role=instance", "not both"),
        ("minio/mail?role=hush", "instance, container, web-identity"),
    ],
)
def test_a_wrong_s3_url_is_refused_without_being_quoted(url, cure):
    with pytest.raises(SetupError, match=f"MAILRIG_S3_URL is not valid: .*{cure}") as raised:
        read_address(load_settings(s3_url=f"https://{url}").s3_url)

    assert "hush" not in str(raised.value)


def test_a_redirect_to_another_region_names_it():
    body, headers = b"<Error><Code>PermanentRedirect</Code></Error>", {"x-amz-bucket-region": "us-west-2"}

    assert "?region=us-west-2" in ErrorReply.read(301, body, headers).as_refusal("list").cure


def test_each_role_has_the_address_that_aws_gives_it(tmp_path, monkeypatch):
    with role_stub(tmp_path, monkeypatch):
        monkeypatch.delenv("AWS_ENDPOINT_URL_STS")
        monkeypatch.setenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "/v2/credentials/1")
        asked = [("container", "eu-west-1"), ("web-identity", "eu-west-1"), ("web-identity", "cn-north-1")]

        assert [source_of(role, region, Recorder()).url for role, region in asked] == [
            "http://169.254.170.2/v2/credentials/1",
            "https://sts.eu-west-1.amazonaws.com",
            "https://sts.cn-north-1.amazonaws.com.cn",
        ]


def mongo(options):
    return closing(Database(f"mongodb://127.0.0.1:1/mail?connect=false&{options}", 1))


@pytest.mark.parametrize(
    "options",
    [
        "readPreference=secondaryPreferred",
        "READPREFERENCE=nearest&readPreferenceTags=dc:a&readPreferenceTags=&maxStalenessSeconds=90",
        "maxStalenessSeconds=90",
        "readConcernLevel=majority&w=1",
        "w=0",
        "timeoutMS=1",
    ],
)
def test_options_that_could_make_a_read_miss_a_write_are_ignored(options):
    with mongo(f"{options}&appName=ours") as database:
        emails = database["emails"]

    assert emails.read_preference == ReadPreference.PRIMARY
    assert emails.read_concern.document == emails.write_concern.document == {}
    kept = emails.database.client.options
    assert (kept.timeout, kept.pool_options.appname, emails.database.name) == (None, "ours", "mail")
    assert set(database.ignored_options) == set(re.findall(r"(\w+)=", options))


def test_options_that_do_no_harm_are_kept():
    with mongo("w=majority&wTimeoutMS=500&readPreference=primary&retryWrites=false") as database:
        assert database["emails"].write_concern.document == {"w": "majority", "wtimeout": 500}
        assert not database["emails"].database.client.options.retry_writes
        assert database.ignored_options == []


@pytest.mark.parametrize(
    "password", ["hush/hush", "1/hush.hush", "hush@hush", "hush%hush", "[hush]", "hush?"]
)
def test_a_mongodb_password_that_is_not_encoded_is_refused_without_being_quoted(password):
    url = f"mongodb://localhost:{password}@127.0.0.1:1/mail?connect=false"

    with pytest.raises(
        SetupError, match=r"MAILRIG_MONGO_URL is not valid: .*(percent-encode|escaped)"
    ) as raised:
        Database(load_settings(mongo_url=url).mongo_url, 1)

    assert "hush" not in str(raised.value)


def test_a_relays_password_that_is_not_encoded_is_refused_without_being_quoted():
    with pytest.raises(SetupError, match="percent-encode") as raised:
        load_settings(relay_url="smtp://user:hush/hush@relay:587")

    assert "hush" not in str(raised.value)
