"""`mailrig doctor`."""

import typer

from mailrig_cli.commands.options import DataDir, Json
from mailrig_cli.doctor.findings import Finding
from mailrig_cli.tables import print_json, printable

_COLOURS = {"ok": "green", "skipped": None, "warning": "yellow", "failed": "red"}


def doctor(data_dir: DataDir = None, as_json: Json = False) -> None:
    """Check the servers, ports, DNS records and relay, and say how to mend each."""
    from mailrig_cli.doctor.examination import examine

    findings: list[Finding] = []

    def report(finding: Finding) -> None:
        findings.append(finding)
        if not as_json:
            status = typer.style(f"{finding.status:8}", fg=_COLOURS[finding.status])
            typer.echo(f"{status} {finding.check:11} {printable(finding.detail)}")
            if finding.fix:
                typer.echo(f"{'':20} {finding.fix}")

    examine(data_dir, report)
    if as_json:
        print_json({"checks": [finding._asdict() for finding in findings]})
    if any(finding.status == "failed" for finding in findings):
        raise typer.Exit(1)
