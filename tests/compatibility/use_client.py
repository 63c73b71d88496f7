"""A user's script for the first release's client."""

import asyncio

import mailrig

with mailrig.Client() as client:
    mailbox, file = client.create_mailbox(label="old client"), mailrig.File("big.bin", bytes(2_000_000))
    html = '<p>Your code is 481516</p><a href="https://example.com/start">Start</a>'
    client.send(mailbox.address("news"), "Welcome", html=html, attachments=[file])
    message = mailbox.wait(subject="Welcome", subaddress="news")

    assert (message.link("Start"), list(message.codes)) == ("https://example.com/start", ["481516"])
    assert client.download(message.attachments[0]) == file.data
    assert b"Subject: Welcome" in client.raw(message.id)
    assert client.status(message.id).status == "received"
    assert client.events(message.id)
    assert next(iter(mailbox.watch())).id == message.id
    mailbox.assert_no_mail(timeout=0, after=message)

    client.upload(b"Subject: Saved\r\n\r\nHi\r\n", to=mailbox.address())
    assert [each.subject for each in mailbox.wait_for(2)] == ["Saved", "Welcome"]
    assert mailbox.info().label == "old client"
    client.create_api_key("second")
    assert len(client.api_keys()) == 2
    assert (client.usage().day.sent, list(client.suppressions()), list(client.callbacks())) == (0, [], [])


async def list_subjects():
    async with mailrig.AsyncClient() as client:
        fresh = await client.create_mailbox()
        await client.send(fresh.address(), "Async", text="Hi")
        print((await fresh.wait()).subject)


asyncio.run(list_subjects())
