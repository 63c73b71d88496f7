"""An uploaded .eml file."""

from mailrig_mail.mime.saved import NotMail, unwrap_saved
from tests.fuzz.storage import assert_storable
from tests.fuzz.targets import mime

WORDS = [*mime.WORDS, b"From ", b"\n>From ", b"\xef\xbb\xbf", b"binary"]


def seeds():
    first = mime.seeds()[0]
    return [*mime.seeds(), b"From a@example.com\n" + first, first.decode().encode("utf-16"), b"a,b\n1,2"]


def read(data):
    try:
        return unwrap_saved(data)
    except NotMail as error:
        assert_storable(str(error))
        return None


def check(data):
    if message := read(data):
        assert message[:1].isalpha()
        assert b"\n" not in message.partition(b"\r\n")[0]
