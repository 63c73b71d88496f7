"""What every later build must read. Lines are added to the samples, and never changed."""

import json
from pathlib import Path

import pytest

from mailrig_contracts import ids
from mailrig_contracts.events import catalog
from mailrig_contracts.jobs import Job
from mailrig_core.queries import MAIN
from mailrig_runtime.signing import Sealer, Signer

JOBS = {kind.job: kind for kind in Job.__subclasses__()}
SECRET_KEY = "the secret key of the samples"


def samples(name):
    """Each line is a subject, a space, and the bytes stored under it."""
    lines = (Path(__file__).parent / "stored" / name).read_bytes().splitlines()
    pairs = (line.split(b" ", 1) for line in lines)
    return [(subject.decode(), data) for subject, data in pairs]


def name_of(value):
    return ".".join(value.split(".")[:2]) if isinstance(value, str) else ""


def test_every_version_of_every_event_and_job_has_a_sample():
    stored = [json.loads(data) for _, data in samples("events.txt")]

    assert {(each["event"], each["version"]) for each in stored} == {
        (name, version) for name, kind in catalog.EVENTS.items() for version in range(1, kind.version + 1)
    }
    assert {subject.split(".")[1] for subject, _ in samples("jobs.txt")} == set(JOBS)


@pytest.mark.parametrize(("subject", "data"), samples("events.txt"), ids=name_of)
def test_a_stored_event_is_read_whole_and_projected(subject, data):
    event, stored = catalog.decode(data), json.loads(data)

    assert event.subject == subject
    assert event.version > stored["version"] or holds(json.loads(catalog.encode(event)), stored)
    list(MAIN.apply(event, 1))


@pytest.mark.parametrize(("subject", "data"), samples("jobs.txt"), ids=name_of)
def test_a_stored_job_is_read_whole(subject, data):
    job = JOBS[subject.split(".")[1]].model_validate_json(data)

    assert f"job.{job.subject}" == subject
    assert holds(job.model_dump(mode="json"), json.loads(data))


def holds(now, then):
    """Fields may have been added since, at any depth."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    return now == then


def test_stored_secrets_signatures_and_derived_ids_keep_their_meaning():
    assert (
        Sealer(SECRET_KEY).open("CI0Y7T2sZFeEfOCW3r5xOidOKh6IBWF5x-gCL0Le6IDuntex0dR7Wg==") == "whsec_sample"
    )
    assert Signer(SECRET_KEY, "downloads").sign("text") == "43d0f32f48db169411e1861a703638d0"
    assert ids.derived_uuid("email.received", "text") == "dc9e52d6-c7b1-54a3-9966-e6768bb22334"
    assert ids.key_digest("mrig_sample") == "941c7c526bed72e7372a345ea3fea25db1d252af834a94c18beb8f1cfc6c0a23"
