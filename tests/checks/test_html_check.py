from tests.harness.api import ok, refused
from tests.harness.mail import letter


def path_of(mailbox, **parts):
    return f"/api/messages/{mailbox.receive(letter(**parts))['emailId']}/html-check"


def test_the_features_that_clients_lack_come_worst_first(api, mailbox):
    html = '<div style="border-radius: 4px; aspect-ratio: 1"><b style="border-radius: 0">Hi</b></div>'

    report = ok(api.get(path_of(mailbox, html=html)))

    ratio, radius = report["warnings"][:2]
    assert [(it["slug"], it["found"]) for it in (ratio, radius)] == [
        ("css-aspect-ratio", 1),
        ("css-border-radius", 2),
    ]
    assert radius["url"] == "https://www.caniemail.com/features/css-border-radius/"
    outlook = next(each for each in radius["clients"] if each["client"] == "outlook.windows")
    assert (outlook["name"], outlook["version"], outlook["support"]) == ("Outlook Windows", "2019", "no")
    assert "VML" in radius["notes"][outlook["notes"][0]]
    assert len(radius["clients"]) == radius["partial"] + radius["unsupported"]
    assert (report["problems"], report["dataDate"]) == ([], "2026-05-13")


def test_the_score_is_for_the_chosen_clients(api, mailbox):
    path = path_of(mailbox, html='<div style="border-radius: 4px">Hi</div>')

    def check(*clients):
        return ok(api.get(path, params={"client": clients}))

    # Of <div>, px and border-radius, it lacks the last.
    outlook = check("Outlook.Windows")
    assert (outlook["score"], outlook["supported"], outlook["unsupported"]) == (66.6, 2, 1)
    assert (check("apple-mail")["score"], check("apple-mail")["warnings"]) == (100, [])
    both = check("outlook.windows", "apple-mail.ios")
    assert both == check("apple-mail.ios, outlook.windows")
    assert [(it["client"], it["score"]) for it in both["clients"]] == [
        ("apple-mail.ios", 100),
        ("outlook.windows", 66.6),
    ]
    assert {each["client"].partition(".")[2] for each in check("*.ios")["clients"]} == {"ios"}


def test_an_unknown_client_is_refused_with_the_known_ones(api, mailbox, rig):
    path = path_of(mailbox, html="<p>Hi</p>")

    for name in ("gmial", "gmail.windows"):
        error = refused(api.get(path, params={"client": name}), 400)
        assert name in error
        assert "gmail (android, desktop-webmail, ios, mobile-webmail)" in error
    assert "did you mean client" in refused(api.get(path, params={"clients": "gmail"}), 400)
    with rig.new_org() as stranger:
        assert refused(stranger.get(path), 404) == "Email not found"


def test_a_mail_without_html_has_no_score_but_its_placeholders_are_found(api, mailbox):
    report = ok(api.get(path_of(mailbox, subject="Welcome, {{name}}")))

    assert (report["score"], report["htmlBytes"], report["warnings"]) == (None, None, [])
    assert report["problems"] == [
        {
            "kind": "placeholder",
            "message": 'The subject holds a placeholder or a missing value: "{{name}}".',
            "count": 1,
            "examples": ["{{name}}"],
        }
    ]


def test_the_plainest_html_has_a_full_score(api, mailbox):
    plain = ok(api.get(path_of(mailbox, html="<html><body>Hi<br></body></html>")))
    styled = ok(api.get(path_of(mailbox, html='<body class="dark">Hi</body>')))

    assert (plain["score"], plain["warnings"]) == (100, [])
    assert [each["slug"] for each in styled["warnings"]] == ["html-body"]


def test_a_large_mail_is_read_by_a_worker_as_it_was_written(api, mailbox):
    report = ok(api.get(path_of(mailbox, html="<form></form>" + "<p>Some more to read.</p>\n" * 8000)))

    assert [each["kind"] for each in report["problems"]] == ["clipped"]
    assert "html-form" in [each["slug"] for each in report["warnings"]]
