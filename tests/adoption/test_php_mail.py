"""PHP's `mail()` and Symfony's mailer, which Laravel uses, through `mailrig sendmail`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness.docs import snippet
from tests.harness.peers import program
from tests.harness.processes import environment
from tests.harness.waiting import PATIENCE

SYMFONY = Path("/usr/share/php/Symfony/Component/Mailer/autoload.php")
WITH_SYMFONY = """
require $argv[1];
$transport = new Symfony\\Component\\Mailer\\Transport\\SendmailTransport($argv[2]);
foreach (["One", "Two"] as $subject) {
    $email = (new Symfony\\Component\\Mime\\Email())->from("shop@example.com")->to($argv[3]);
    $transport->send($email->subject($subject)->text("Grüße\\n.\\nBye"));
}
"""


@pytest.fixture
def php(rig, tmp_path):
    (tmp_path / "mailrig.ini").write_text(snippet("docs/cli.md", "ini", "sendmail_path"))
    env = environment(data_dir=rig.data_dir) | {"PHP_INI_SCAN_DIR": f"{os.pathsep}{tmp_path}"}
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    return lambda *arguments: subprocess.run(
        [program("php"), "-r", *arguments], env=env, check=True, timeout=PATIENCE
    )


def test_phps_mail_function(php, api, mailbox):
    hidden = api.new_mailbox()
    call = 'mail($argv[1], "Verify", "Your code is 481516\\n.\\nBye", ["Bcc" => $argv[2]], "-fa@x.test")'

    php(f"exit({call} ? 0 : 1);", mailbox.address(), hidden.address())

    for content in (mailbox.wait()["content"], hidden.wait()["content"]):
        assert (content["from"], content["codes"], content["warnings"]) == ("a@x.test", ["481516"], [])
        assert (content["text"].split()[-2:], "bcc" in content["headers"]) == ([".", "Bye"], False)


@pytest.mark.parametrize("flags", ["-bs -i", "-t -i"])
def test_symfonys_mailer(php, mailbox, flags):
    if not SYMFONY.exists():
        pytest.skip("php-symfony-mailer is not installed")

    php(WITH_SYMFONY, SYMFONY, f"mailrig sendmail {flags}", mailbox.address())

    assert mailbox.subjects() == ["Two", "One"]
    assert mailbox.wait()["content"]["text"].split() == ["Grüße", ".", "Bye"]
