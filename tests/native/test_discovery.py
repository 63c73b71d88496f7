import json
import re

from tests.harness.api import ok, refused
from tests.harness.fuzzing import fuzz
from tests.harness.mail import letter


def operations(spec):
    return {
        f"{method.upper()} {path}": each
        for path, methods in spec["paths"].items()
        for method, each in methods.items()
    }


def test_llms_txt_names_this_instance_and_exactly_the_routes_there_are(rig, api):
    text = rig.api(None).get("/llms.txt").text

    assert f"Base URL: {rig.url}\nMail domain: mailrig.test" in text
    assert not re.search(r"\$(url|domain)", text)
    assert (
        set(re.findall(r"^- ([A-Z]+ /\S*):", text, re.M))
        == operations(ok(api.get("/api/openapi.json"))).keys()
    )


def test_the_catalog_is_a_linkset_whose_links_work(rig, api):
    reply = rig.api(None).get("/.well-known/api-catalog")

    assert reply.headers["content-type"].startswith("application/linkset+json")
    assert 'rel="api-catalog"' in rig.api(None).head("/.well-known/api-catalog").headers["link"]
    links = [link for name, each in reply.json()["linkset"][0].items() if name != "anchor" for link in each]
    for link in links:
        assert api.get(link["href"]).headers["content-type"].startswith(link["type"])


def test_the_docs_need_a_key_and_no_other_host(rig, api):
    assert refused(rig.api(None).get("/api/docs"), 401) == refused(
        rig.api(None).get("/api/openapi.json"), 401
    )

    assets = re.findall(r'(?:src|href)="(?!data:)(.*?)"', api.get("/api/docs").text)

    assert (
        [rig.api(None).get(each).status_code for each in assets if each.startswith("/")]
        == [200] * 3
        == [200] * len(assets)
    )


def test_the_openapi_document_has_real_bodies_and_errors(api):
    spec = ok(api.get("/api/openapi.json"))

    send = operations(spec)["POST /api/send"]
    assert send["operationId"] == "sendEmail"
    assert send["responses"].keys() >= {"200", "400", "401", "403", "413", "429"}
    assert spec["components"]["schemas"]["SendEmail"]["required"] == ["to", "subject"]
    assert (
        set(re.findall(r'#/components/schemas/([^"]+)', json.dumps(spec)))
        == spec["components"]["schemas"].keys()
    )
    assert not any("422" in each["responses"] for each in operations(spec).values())


def test_schemathesis_finds_no_500_and_no_reply_off_its_schema(rig, api, mailbox, tmp_path):
    email_id = mailbox.receive(letter(html="<a href='/'>Go</a>", files=[("a", "image/png", b"")]))["emailId"]
    # With real ids it gets past 404, and with no wait it never holds.
    (tmp_path / "schemathesis.toml").write_text(
        f'[parameters]\nmailbox = "{mailbox.id}"\nemailId = "{email_id}"\nwait = 0\nkeyId = "key_none"\n'
    )

    report = fuzz(tmp_path, f"{rig.url}/api/openapi.json", rig.url, "--header", f"X-API-Key: {api.key}")

    assert f"Tested: {len(operations(ok(api.get('/api/openapi.json'))))}" in report
