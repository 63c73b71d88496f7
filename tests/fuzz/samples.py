"""The public samples as seeds, where they are there."""

from tests.harness.mail import SHARED


def samples(pattern):
    return [path.read_bytes() for path in sorted((SHARED / "samples").glob(pattern)) if path.is_file()]
