"""The vendors' own SDKs and django-anymail, set up by the blocks of docs/vendors.md."""

import json
import os
import re
import shutil
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.harness import node
from tests.harness.api import ok
from tests.harness.docs import snippet
from tests.harness.environments import CLIENT, Environment, write
from tests.harness.peers import NODE_MODULES, node_package

pytestmark = pytest.mark.timeout(600)

SCRIPTS = Path(__file__).parent / "vendors"
MADE_UP = {
    "RESEND_API_KEY": "re_made_up",
    "SENDGRID_API_KEY": "SG.made.up",
    "POSTMARK_TOKEN": "made-up",
    "MAILGUN_API_KEY": "key-made-up",
    "AWS_ACCESS_KEY_ID": "AKIAMADEUP",
    "AWS_SECRET_ACCESS_KEY": "made-up",
    "AWS_REGION": "us-east-1",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": "127.0.0.1",
}
# What each raises for a bad address, and for a recipient that is rejected.
ERRORS = {
    "python resend": ["ValidationError"] * 2,
    "python ses_v1": ["ClientError InvalidParameterValue", "MessageRejected"],
    "python ses_v2": ["BadRequestException", "MessageRejected"],
    "python sendgrid": ["BadRequestsError"] * 2,
    "python postmark": ["ValidationException", "InactiveRecipientException"],
    "python mailgun": ["HTTPError"] * 2,
    "python anymail resend": ["AnymailRequestsAPIError"] * 2,
    "python anymail amazon_ses": ["AnymailAPIError"] * 2,
    "python anymail sendgrid": ["AnymailRequestsAPIError"] * 2,
    "python anymail postmark": ["status invalid", "AnymailRecipientsRefused"],
    "python anymail mailgun": ["AnymailRequestsAPIError"] * 2,
    "node resend": ["validation_error"] * 2,
    "node ses_v1": ["InvalidParameterValue", "MessageRejected"],
    "node ses_v2": ["BadRequestException", "MessageRejected"],
    "node sendgrid": ["Error 400"] * 2,
    "node postmark": ["InvalidEmailRequestError", "InactiveRecipientsError"],
    "node mailgun": ["Error 400"] * 2,
}


def documented(rig, language, containing):
    block = snippet("docs/vendors.md", language, containing)
    return block.replace("localhost:8025", rig.url.removeprefix("http://").replace("localhost", "127.0.0.1"))


@pytest.fixture(scope="module")
def mailbox(rig):
    with rig.new_org() as api:
        yield api.new_mailbox()


@pytest.fixture(scope="module")
def attempts(mailbox):
    """To, Cc and Bcc: of a good mail, of one with a bad address, and of one that is rejected."""
    closed, roles = mailbox.api.new_mailbox(), ("to", "cc", "bcc")
    ok(mailbox.api.put(f"{closed.path}/faults", json={"smtpCode": 550, "times": 1000}))
    good, rejected = ([each.address(role) for role in roles] for each in (mailbox, closed))
    return [" ".join(each) for each in (good, ["zoe@example", *good[1:]], rejected)]


@pytest.fixture(scope="module")
def variables(rig):
    return MADE_UP | dict(re.findall(r"export (\w+)=(\S+)", documented(rig, "sh", "RESEND_BASE_URL")))


@pytest.fixture(scope="module")
def sdks(tmp_path_factory):
    return Environment(tmp_path_factory.mktemp("sdks")).install(
        "-r", SCRIPTS / "requirements.txt", CLIENT, "pytest"
    )


@pytest.fixture(scope="module")
def python_results(rig, sdks, variables, attempts, tmp_path_factory):
    blocks = documented(rig, "python", "SendGridAPIClient") + documented(rig, "python", "ANYMAIL")
    folder = write(tmp_path_factory.mktemp("python"), {"documented.py": blocks})
    output = sdks.run(shutil.copy(SCRIPTS / "send.py", folder), *attempts, variables=variables)
    assert output.startswith("{"), output
    return json.loads(output.splitlines()[0])


@pytest.fixture(scope="module")
def node_results(rig, variables, attempts, tmp_path_factory):
    node_package("resend")
    block = documented(rig, "js", "setApiKey") + "export { mailgun, postmark, sendgrid };"
    folder = write(tmp_path_factory.mktemp("node"), {"documented.mjs": block})
    (folder / "node_modules").symlink_to(NODE_MODULES)
    return json.loads(
        node.run(["node", shutil.copy(SCRIPTS / "send.mjs", folder), *attempts], folder, variables)
    )


def results_of(request, sdk):
    language, _, name = sdk.partition(" ")
    return request.getfixturevalue(f"{language}_results")[name]


@pytest.mark.parametrize("sdk", ERRORS)
def test_a_rich_mail_is_caught_whole(request, mailbox, sdk):
    api, sent = mailbox.api, results_of(request, sdk)[0]

    content = api.content(quote(sent))

    assert content["addresses"] == {
        "from": [{"name": "Acme, Inc.", "address": "app@example.com"}],
        "to": [{"name": "Zoë", "address": mailbox.address("to")}],
        "cc": [{"name": "", "address": mailbox.address("cc")}],
        "bcc": [{"name": "", "address": mailbox.address("bcc")}],
        "replyTo": [{"name": "", "address": "help@example.com"}],
    }
    assert mailbox.address("bcc").encode() not in api.raw(quote(sent))
    assert (content["subject"], content["codes"]) == ("Grüße 👋", ["481516"])
    assert content["actionLink"] == "https://example.com/verify?t=1"
    assert content["provider"]["vendor"] in sdk
    assert content["provider"]["id"] == sent
    assert api.status(quote(sent))["tags"] == ["welcome" if "anymail" in sdk else "kind=welcome"]
    if sdk != "node ses_v1":
        logo, pdf = sorted(content["attachments"], key=lambda each: each["size"])
        assert (pdf["filename"], pdf["contentType"]) == ("Übersicht.pdf", "application/pdf")
        assert api.download(pdf["url"]).content == bytes(range(256))
        assert (logo["contentId"], logo["inline"], logo["contentType"]) == ("logo.png", True, "image/png")
        assert (content["headers"]["x-run"], content["warnings"]) == ("7", [])


@pytest.mark.parametrize("sdk", ERRORS)
def test_a_refusal_raises_the_sdks_own_error(request, sdk):
    assert results_of(request, sdk)[1:] == ERRORS[sdk]


@pytest.mark.parametrize("language", ["python", "node"])
def test_stored_templates_are_caught_with_their_data(request, mailbox, language):
    sent = results_of(request, f"{language} templates")

    assert len(sent) >= 5
    for content in (mailbox.api.content(quote(each)) for each in sent):
        assert content["provider"]["templateId"].removeprefix("d-") == "otp"
        assert (content["provider"]["templateData"], content["codes"]) == ({"otp": "481516"}, ["481516"])


AFTER_THE_DOCUMENTED_TEST = """
import boto3, os

def test_boto3_retries_a_fault(mailrig_vendors, mailbox):
    assert mailrig_vendors["AWS_ENDPOINT_URL_SES"] == os.environ["AWS_ENDPOINT_URL_SES"]
    assert (ses := boto3.client("ses")).meta.endpoint_url.startswith("http://127.0.0.1:")
    mailbox.set_fault(smtp_code=450)
    message = {"Subject": {"Data": "Again"}, "Body": {"Text": {"Data": "Hi"}}}
    to = {"ToAddresses": [mailbox.address()]}
    sent = ses.send_email(Source="a@example.com", Destination=to, Message=message)
    assert sent["ResponseMetadata"]["RetryAttempts"] == 1
    assert mailbox.wait().provider.id == sent["MessageId"]

def test_that_did_not_ask(mailbox):
    assert "AWS_ENDPOINT_URL_SES" not in os.environ
    assert resend.api_url == os.environ["RESEND_API_URL"]
    assert resend.api_url.endswith("/not-redirected")
"""


def test_the_pytest_fixture_redirects_only_the_tests_that_ask(rig, mailbox, sdks, tmp_path):
    write(tmp_path, {"test_app.py": documented(rig, "python", "mailrig_vendors") + AFTER_THE_DOCUMENTED_TEST})
    url = rig.url.replace("localhost", "127.0.0.1")
    # Should the fixture fail, the SDKs still reach nothing but this instance.
    elsewhere = dict.fromkeys(("RESEND_API_URL", "AWS_ENDPOINT_URL"), f"{url}/not-redirected")

    output = sdks.run(
        "-m", "pytest", cwd=tmp_path, variables=MADE_UP | elsewhere, url=url, api_key=mailbox.api.key
    )

    assert "3 passed" in output, output
