"""What a parser's result must be, to be served and stored."""

import dataclasses
import json

import bson


def assert_storable(value):
    """As UTF-8 JSON, which the API and the log use, and in MongoDB."""
    text = json.dumps(value, default=dataclasses.asdict, ensure_ascii=False)
    bson.encode({"value": json.loads(text.encode())})
