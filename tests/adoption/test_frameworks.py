"""The blocks of docs/frameworks.md, in real apps that have only the light client."""

import subprocess
import sys

import pytest

from tests.harness.api import Mailbox
from tests.harness.docs import snippet
from tests.harness.environments import CLIENT, SERVER_BIN, Environment, python, write
from tests.harness.peers import node_package, program

pytestmark = pytest.mark.timeout(600)

SETTINGS = """
SECRET_KEY, ROOT_URLCONF, STATIC_URL, USE_TZ = "test", "urls", "/static/", True
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
INSTALLED_APPS = [
    *(f"django.contrib.{app}" for app in ("auth", "contenttypes", "sessions", "messages")),
    "allauth",
    "allauth.account",
]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "allauth.account.middleware.AccountMiddleware",
]
TEMPLATES = [{
    "BACKEND": "django.template.backends.django.DjangoTemplates",
    "APP_DIRS": True,
    "OPTIONS": {"context_processors": ["django.template.context_processors.request"]},
}]
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
"""
URLS = """
from django.urls import include, path

urlpatterns = [path("accounts/", include("allauth.urls"))]
"""
MORE_DJANGO_TESTS = """
import httpx, pytest
from django.conf import settings as django_settings
from django.core import mail

def test_live(live_server, mailrig_django, mailrig_client, worker_id):
    email, password = f"{worker_id}@example.com", "a long password"
    form = {"email": email, "password1": password, "password2": password}
    with httpx.Client(trust_env=False) as browser:
        browser.post(f"{live_server.url}/accounts/signup/", data=form)
    (message,) = mailrig_django.wait_for(1)
    assert message.link().startswith(live_server.url)
    assert mailrig_client.mailbox(email).wait() == message

@pytest.mark.parametrize("round", range(2))
def test_only_its_own_mail(settings, mailrig_django, mailbox, worker_id, round):
    settings.DEFAULT_FROM_EMAIL = "app@example.com"
    mail.send_mail(subject := f"{worker_id} {round}", "Hi", None, ["bob@example.com"])
    for alias in set(getattr(settings, "MAILERS", ())) - {"default"}:
        mail.send_mail(subject, "Hi", None, ["bob@example.com"], using=alias)
    assert [each.subject for each in mailbox.messages()] == [subject] * len(getattr(settings, "MAILERS", [1]))

def test_without_the_fixture_mail_stays_in_memory(mailoutbox):
    mail.send_mail("Hello", "Hi", None, ["bob@example.com"])
    assert len(mailoutbox) == 1
    assert django_settings.DEFAULT_FROM_EMAIL != "app@example.com"
"""
FLASK_APP = """
import secrets
from flask import Flask, request
from flask_mail import Mail

def create_app(config):
    app = Flask(__name__)
    app.config.update(config)
    mail, code = Mail(app), str(100_000 + secrets.randbelow(900_000))

    @app.post("/signup")
    def sign_up():
        to, text = [request.form["email"]], f"Your code is {code}"
        mail.send_message("Verify", sender="app@example.com", recipients=to, body=text)
        return ""

    @app.post("/verify")
    def verify():
        return "", 200 if request.form["code"] == code else 400

    return app
"""
DJANGO_PACKAGES = ("django-allauth==65.*", "pytest-django==4.*", "pytest-xdist==3.*")


def block(language, containing):
    return snippet("docs/frameworks.md", language, containing)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    interpreter = sys.executable if sys.version_info >= (3, 12) else python("3.12")
    packages = ("django==6.1.*", *DJANGO_PACKAGES, "flask==3.*", "flask-mail==0.10.*")
    return Environment(tmp_path_factory.mktemp("venv"), interpreter).install(CLIENT, *packages)


def run_django(project, folder, settings, *flags, **options):
    tests = block("python", "mailrig_django") + MORE_DJANGO_TESTS
    write(folder, {"settings.py": SETTINGS + settings, "urls.py": URLS, "test_it.py": tests})
    # Both workers run every test, so they write to the same address at once.
    return project.run("-m", "pytest", "--ds=settings", "-n2", "--dist=each", *flags, cwd=folder, **options)


def test_allauth_signs_up_confirms_and_resets_with_the_mailrig_on_path(project, tmp_path):
    settings = 'MAILERS = {"default": {"OPTIONS": {"host": "localhost", "use_tls": True}}, "bulk": {}}'
    # The project's own modules must not reach the server.
    (tmp_path / "pydantic.py").write_text("raise ImportError")

    output = run_django(
        project,
        tmp_path,
        settings,
        "-Werror",
        "--mailrig-starttls",
        path=SERVER_BIN,
        variables={"PYTHONPATH": str(tmp_path)},
    )

    assert "10 passed" in output, output


def test_the_newest_django_without_mailers(project, api, tmp_path):
    output = run_django(project, tmp_path, "EMAIL_USE_TLS = True", url=api.server.url, api_key=api.key)

    assert "10 passed" in output, output


def test_an_old_django_on_the_oldest_python(api, tmp_path_factory, tmp_path):
    old = Environment(tmp_path_factory.mktemp("venv"), python("3.10"))
    old.install(CLIENT, "django==4.2.*", "pytest==7.*", *DJANGO_PACKAGES)

    output = run_django(old, tmp_path, "EMAIL_USE_SSL = True", url=api.server.url, api_key=api.key)

    assert "10 passed" in output, output


def test_djangos_settings_outside_tests(project, rig, someone, tmp_path):
    write(tmp_path, {"settings.py": block("python", "MAILERS").replace("1025", str(rig.smtp_port))})
    script = (
        f"from django.core.mail import send_mail; send_mail('Hello', 'Hi', None, [{(to := someone())!r}])"
    )

    assert project.run("-c", script, cwd=tmp_path, variables={"DJANGO_SETTINGS_MODULE": "settings"}) == ""
    assert Mailbox(rig.api(rig.key), to).subjects() == ["Hello"]


def test_flask(project, api, tmp_path):
    write(tmp_path, {"myapp.py": FLASK_APP, "test_it.py": block("python", "create_app")})

    output = project.run("-m", "pytest", cwd=tmp_path, url=api.server.url, api_key=api.key)

    assert "1 passed" in output, output


def test_nodemailer(rig, someone):
    script = block("js", "nodemailer").replace("1025", str(rig.smtp_port))
    command = [
        program("node"),
        "--input-type=module",
        "-e",
        script.replace("bob@example.com", to := someone()),
    ]

    subprocess.run(command, cwd=node_package("nodemailer").parents[1], check=True)

    assert Mailbox(rig.api(rig.key), to).subjects() == ["Verify"]
