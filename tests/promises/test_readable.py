"""Accepted means readable: at once, and on any replica."""

from tests.harness.api import Mailbox
from tests.harness.mail import letter


def test_a_hundred_rounds_of_create_send_and_read_never_miss(rig, replica, api):
    apis = [api, replica.api(api.key)]

    for number in range(100):
        creator, ingest, reader = apis[number % 2], (rig, replica)[number // 2 % 2], apis[number // 4 % 2]
        mailbox = Mailbox(reader, creator.new_mailbox().id)

        ingest.deliver([mailbox.address()], letter(text=f"https://example.com/{number}"))

        (message,) = mailbox.messages()
        assert creator.content(message["emailId"])["links"] == [f"https://example.com/{number}"]


def test_a_send_can_be_read_the_moment_its_id_is_returned(replica, api, mailbox):
    reader = replica.api(api.key)

    for number in range(50):
        email_id = api.send_email(mailbox.address(), text=str(number))["emailId"]

        assert reader.status(email_id)["status"] in ("queued", "received")
        assert reader.content(email_id)["text"] == str(number)
