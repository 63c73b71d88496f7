"""Logins, roles and prefixes, on a MinIO that checks every signature and policy."""

import asyncio
import io
import json
import time
import traceback
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from urllib.parse import quote, urlsplit

import minio.time
import pytest
from minio.credentials import AssumeRoleProvider, Credentials

from mailrig_cleanup import discarding
from mailrig_cli.doctor.blobs import check_blobs
from mailrig_runtime.blobs import login
from mailrig_runtime.blobs.bucket import Bucket
from mailrig_runtime.blobs.store import Blobs, try_out
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.process.certificates import ensure_self_signed
from mailrig_runtime.settings import Settings
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.minio import admin_of, buckets, new_user
from tests.harness.processes import Up, command
from tests.harness.roles import role_stub
from tests.harness.servers import s3_client
from tests.harness.tls_proxy import tls_before
from tests.harness.waiting import PATIENCE, until

REGION = "eu-west-1"
KEY = "org/mailbox/one.eml"
ROLES = ["instance", "container", "web-identity"]
OBJECT_ACTIONS = {"get": "s3:GetObject", "put": "s3:PutObject", "delete": "s3:DeleteObject"}


class Site:
    """One bucket, which exists."""

    def __init__(self, url):
        self.root, self._parts = url, urlsplit(url)
        self.name, self.server = self._parts.path[1:], self._parts.netloc.rpartition("@")[2]
        self.keys = self._parts.username, self._parts.password
        self.client = s3_client(f"{url}?region={REGION}")
        self.client.make_bucket(self.name)

    def url(self, keys=None, path="/mail", region=REGION):
        name, secret = keys or self.keys
        return f"http://{name}:{quote(secret, safe='')}@{self.server}/{self.name}{path}?region={region}"

    def url_with(self, role):
        return f"http://{self.server}/{self.name}/mail?region={REGION}&role={role}"

    def user(self, but=None):
        """Held to the prefix `mail/`, as in the policy of docs/storage.md."""
        bucket = f"arn:aws:s3:::{self.name}"
        actions = [action for name, action in OBJECT_ACTIONS.items() if name != but]
        under_prefix = {"StringLike": {"s3:prefix": ["mail/*"]}}
        listing = {"Action": ["s3:ListBucket"], "Resource": [bucket], "Condition": under_prefix}
        objects = {"Action": actions, "Resource": [f"{bucket}/mail/*"]}
        return new_user(self.root, objects, *([] if but == "list" else [listing]))

    def session(self, keys):
        """Temporary credentials, from this MinIO's own STS."""
        return AssumeRoleProvider(
            sts_endpoint=f"http://{self.server}", access_key=keys[0], secret_key=keys[1], region=REGION
        ).retrieve()

    def objects(self):
        return {each.object_name for each in self.client.list_objects(self.name, recursive=True)}


@pytest.fixture(scope="module")
def new_bucket(tmp_path_factory):
    with buckets(tmp_path_factory.mktemp("minio"), REGION) as new_bucket:
        yield new_bucket


@pytest.fixture
def site(new_bucket):
    return Site(new_bucket())


@pytest.fixture(autouse=True)
def aws(tmp_path, monkeypatch):
    with role_stub(tmp_path, monkeypatch) as stub:
        yield stub


@pytest.fixture(params=ROLES)
def role(request, aws, monkeypatch):
    if request.param == "instance":
        monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")
    return request.param


@pytest.fixture
def clock(monkeypatch):
    """Set `ahead` to move the time that a login goes by."""
    clock = SimpleNamespace(ahead=0)
    monkeypatch.setattr(login, "time", SimpleNamespace(time=lambda: time.time() + clock.ahead))
    return clock


async def complaint_about(url):
    """What ends a service's start, which must be what `doctor` says too."""
    settings = Settings(s3_url=url, server_timeout=PATIENCE)
    with pytest.raises(SetupError) as raised:
        await Blobs(None, settings, None).check_login(in_full=True)
    runtime = SimpleNamespace(settings=settings, blobs=Blobs(None, settings, None))
    (finding,) = [each async for each in check_blobs(runtime)]
    assert finding.status == "failed"
    assert f"{finding.detail}: {finding.fix}".lower() == str(raised.value).lower()
    return str(raised.value)


async def test_a_wrong_key_secret_or_region_is_named_with_its_cure(site):
    name, secret = site.keys
    for url, cause, cure in (
        (site.url(("nobody", secret)), "does not know the access key", "check the access key"),
        (site.url((name, f"{secret}x")), "refuses the secret key", "percent-encoded"),
        (site.url(region="us-east-1"), f"is in the region {REGION}", f"?region={REGION}"),
        (site.url(path="-UPPER"), "bucket's name", "pick another"),
    ):
        said = await complaint_about(url)
        assert (cause in said, cure in said, secret in said) == (True, True, False), said


async def test_a_wrong_clock_is_named(site, monkeypatch):
    monkeypatch.setattr(minio.time, "utcnow", lambda: datetime.now(UTC) - timedelta(hours=1))

    assert "set both clocks right" in await complaint_about(site.url())


@pytest.mark.parametrize("action", ["list", *OBJECT_ACTIONS])
async def test_a_missing_permission_is_named(site, action):
    assert f"does not let this login {action} (AccessDenied)" in await complaint_about(
        site.url(site.user(but=action))
    )


async def test_a_missing_bucket_that_the_login_may_not_create_is_named(site):
    url = site.url(site.user())
    site.client.remove_bucket(site.name)

    assert "create the bucket yourself" in await complaint_about(url)


async def test_a_large_put_that_is_refused_before_its_end_is_no_outage(site):
    bucket = Bucket(site.url(site.user(but="put")), PATIENCE)

    with pytest.raises(Unavailable, match="does not let this login put"):
        await bucket.put(KEY, bytes(25_000_000))


def test_a_certificate_that_is_not_trusted_is_named(site, tmp_path):
    certificate, key = ensure_self_signed(tmp_path, "mailrig.test")
    with tls_before(lambda: asyncio.open_connection(*site.server.split(":")), certificate, key) as port:
        url = site.url().replace("http:", "https:").replace(site.server, f"127.0.0.1:{port}")

        assert "MAILRIG_S3_CA_FILE" in asyncio.run(complaint_about(url))
        assert asyncio.run(try_out(Bucket(url, PATIENCE, certificate)))


async def test_services_that_start_together_all_get_the_new_bucket(new_bucket):
    url = f"{new_bucket()}?region={REGION}"

    assert await asyncio.gather(*(try_out(Bucket(url, PATIENCE)) for _ in range(6))) == [True] * 6


async def test_a_prefix_may_hold_any_characters(site):
    await (bucket := Bucket(site.url(path=f"/{quote('a b+c&é/@~')}/"), PATIENCE)).put(KEY, b"bytes")

    assert site.objects() == {f"a b+c&é/@~/{KEY}"}
    assert (await bucket.keys(""), await bucket.get(KEY)) == ([KEY], b"bytes")
    await bucket.delete([KEY])
    assert site.objects() == set()


def test_an_instance_stays_under_its_prefix(site, start, tmp_path, monkeypatch):
    """Its login may do anything, so only mailrig keeps it from the others' objects."""
    up, large = start(Up(tmp_path / "data", s3_url=site.url())), letter(text="line of text\n" * 50_000)
    orphan = f"{up.org}/{up.catch_all}/orphan.eml"
    others = {orphan, f"mail2/{orphan}", f"mail{orphan}", f"other/mail/{orphan}"}
    for name in (*others, f"mail/{orphan}"):
        site.client.put_object(site.name, name, io.BytesIO(b"other"), 5)
    mailbox = up.api(up.key).new_mailbox()
    email_id = mailbox.receive(large)["emailId"]
    assert mailbox.api.raw(email_id) == large

    next_year = SimpleNamespace(now=lambda zone: datetime.now(zone) + timedelta(days=365))
    monkeypatch.setattr(discarding, "datetime", next_year)
    up.with_commands(discarding.discard_orphans)
    (stored,) = site.objects() - others
    assert stored.startswith(f"mail/{up.org}/{mailbox.id}/")

    assert command("backup", tmp_path / "backup", f"--data-dir={up.data_dir}").returncode == 0
    assert [each.read_bytes() for each in (tmp_path / "backup").rglob("*.eml")] == [large]
    checks = json.loads(command("doctor", "--json", f"--data-dir={up.data_dir}").stdout)["checks"]
    assert [each["status"] for each in checks if each["check"] == "S3"] == ["ok"]

    ok(mailbox.api.delete(f"/api/messages/{email_id}"))
    until(lambda: site.objects() == others, "the erasure")
    up.stop()


async def test_a_login_that_is_held_to_the_prefix_is_enough_and_its_secret_is_percent_decoded(site):
    assert await try_out(Bucket(site.url(site.user()), PATIENCE))


async def test_a_session_token_in_the_environment_signs_every_request(site, monkeypatch):
    session, url = site.session(site.keys), site.url_with("")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", session.access_key)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", session.secret_key)
    monkeypatch.setenv("AWS_SESSION_TOKEN", session.session_token)
    assert await try_out(Bucket(url, PATIENCE))

    monkeypatch.setenv("AWS_SESSION_TOKEN", "stale")
    assert "renew AWS_SESSION_TOKEN" in await complaint_about(url)


async def test_no_role_is_tried_unless_the_url_names_it(site, aws, monkeypatch):
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")

    assert "has no login" in await complaint_about(site.url_with(""))
    assert await try_out(Bucket(site.url(), PATIENCE))
    assert aws.asked == []


@pytest.mark.parametrize(
    ("kind", "variable"),
    [
        ("instance", "AWS_EC2_METADATA_DISABLED"),
        ("container", "AWS_CONTAINER_CREDENTIALS_FULL_URI"),
        ("web-identity", "AWS_WEB_IDENTITY_TOKEN_FILE"),
    ],
)
async def test_a_role_that_is_not_there_falls_back_to_no_other(site, aws, monkeypatch, kind, variable):
    if kind != "instance":
        monkeypatch.delenv(variable)

    assert variable in await complaint_about(site.url_with(kind))
    assert aws.asked == []


async def test_a_role_signs_every_request_and_is_asked_for_once(site, aws, role):
    aws.credentials = site.session(site.keys)
    bucket = Bucket(site.url_with(role), PATIENCE)

    assert await asyncio.gather(*(try_out(bucket) for _ in range(4))) == [True] * 4
    assert aws.given == [role]


async def test_a_role_that_is_refused_says_so_without_its_token(site, aws, role):
    aws.is_refusing = True

    assert "answers AccessDenied" in await complaint_about(site.url_with(role))
    with pytest.raises(Unavailable) as raised:
        await Bucket(site.url_with(role), PATIENCE).get(KEY)
    assert aws.token not in "".join(traceback.format_exception(raised.value))


async def test_requests_go_on_while_a_role_is_renewed_before_its_end(site, aws, role, clock):
    aws.credentials = site.session(first := site.user())
    bucket = Bucket(site.url_with(role), PATIENCE)
    assert await try_out(bucket)
    aws.credentials, aws.lifetime = site.session(site.keys), timedelta(hours=2)
    aws.replace_token()
    aws.may_answer.clear()

    clock.ahead = 57 * 60
    assert await try_out(bucket)
    assert aws.given == [role]
    aws.may_answer.set()
    until(lambda: len(aws.given) == 2, "the renewal")

    clock.ahead = 61 * 60
    admin_of(site.root).user_remove(first[0])
    assert await try_out(bucket)
    assert aws.given == [role] * 2


async def test_a_renewal_that_fails_does_no_harm_until_the_credentials_end(site, aws, clock):
    aws.credentials = site.session(site.keys)
    bucket = Bucket(site.url_with("container"), PATIENCE)
    assert await try_out(bucket)

    aws.is_refusing, clock.ahead = True, 57 * 60
    assert await try_out(bucket)
    until(lambda: len(aws.asked) > 1, "the renewal")
    assert await try_out(bucket)

    clock.ahead = 61 * 60
    with pytest.raises(Unavailable, match="has no credentials for its role"):
        await bucket.get(KEY)
    aws.is_refusing, aws.lifetime = False, timedelta(hours=2)
    assert await try_out(bucket)


async def test_a_token_that_s3_turns_down_is_replaced_before_its_time(site, aws):
    good = site.session(site.keys)
    aws.credentials = Credentials(good.access_key, good.secret_key, "revoked")
    with pytest.raises(Unavailable, match="refuses the session token"):
        await (bucket := Bucket(site.url_with("container"), PATIENCE)).declare()

    aws.credentials = good
    assert await try_out(bucket)
