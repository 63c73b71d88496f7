"""Runs schemathesis, seeded, against an instance."""

import subprocess
import sys

CHECKS = "not_a_server_error,content_type_conformance,response_schema_conformance,status_code_conformance"


def fuzz(folder, document, url, *options, examples=8):
    arguments = [document, "--url", url, "--seed", "1", "--max-examples", str(examples), "--checks", CHECKS]
    arguments += ["--phases", "examples,fuzzing", "--suppress-health-check", "all", "--no-color", *options]
    done = subprocess.run(
        [sys.executable, "-m", "schemathesis.cli", "run", *arguments],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr[-2000:]
    return done.stdout
