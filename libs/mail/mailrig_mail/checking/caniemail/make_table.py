"""Rewrites `table.json` from npm's package `caniemail`.

npm pack caniemail@2.0.2
python -m mailrig_mail.checking.caniemail.make_table caniemail-2.0.2.tgz
"""

import json
import sys
import tarfile
from pathlib import Path
from typing import Any

_CREDIT = "The data of caniemail.com, by HTeuMeuLeu and its contributors, under the MIT licence."


def make_table(package: Path) -> str:
    """A feature to a line, so that a new release's diff can be read."""
    with tarfile.open(package) as archive:
        version = _member(archive, "package.json")["version"]
        source = _member(archive, "data/caniemail.json")
    names, features = source["nicenames"], source["data"]
    clients = sorted({client for feature in features for client in _results(feature)})
    head = {
        "credit": _CREDIT,
        "package": f"caniemail {version}",
        "date": source["last_update_date"][:10],
        "clients": [[a, b, names["family"][a], names["platform"][b]] for a, b in clients],
    }
    rows = ",\n".join(_compact(_row(feature, clients)) for feature in features)
    return f'{_compact(head)[:-1]},"features":[\n{rows}\n]}}\n'


def _member(archive: tarfile.TarFile, name: str) -> Any:
    file = archive.extractfile(f"package/{name}")
    assert file
    return json.load(file)


def _results(feature: dict[str, Any]) -> dict[tuple[str, str], str]:
    """Each as `2016=n,2019=a#1#2`, oldest version first."""
    return {
        (family, platform): ",".join(f"{name}={found.replace(' ', '')}" for name, found in versions.items())
        for family, platforms in feature["stats"].items()
        for platform, versions in platforms.items()
    }


def _row(feature: dict[str, Any], clients: list[tuple[str, str]]) -> dict[str, Any]:
    results = _results(feature)
    texts = ("slug", "title", "description", "url", "category", "keywords")
    return {name: (feature[name] or "").strip() for name in texts} | {
        "tags": feature["tags"] or [],
        "notes": feature["notes_by_num"] or {},
        "results": "|".join(results.get(client, "") for client in clients),
    }


def _compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


if __name__ == "__main__":
    Path(__file__).with_name("table.json").write_text(make_table(Path(sys.argv[1])), encoding="utf-8")
