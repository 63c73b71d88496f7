"""Checks MongoDB."""

from pathlib import Path
from urllib.parse import unquote, urlsplit

from mailrig_cli.doctor.findings import Finding, Findings, failed
from mailrig_cli.embedded.binaries import MONGO
from mailrig_core.queries import MAIN
from mailrig_runtime.database import outages_as_unavailable
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.projections.position import Position
from mailrig_runtime.runtime import Runtime

_BEHIND = 1000
_OLDEST_KEPT_MONGO = 7


async def check_mongo(runtime: Runtime) -> Findings:
    try:
        await runtime.database.check_login()
        with outages_as_unavailable():
            position = await Position(MAIN, runtime.database, runtime.log).read()
            build = await runtime.database["positions"].database.command("buildInfo")
    except SetupError as error:
        yield failed("MongoDB", error)
        return
    except Unavailable as error:
        yield Finding("MongoDB", "failed", str(error), "Check MAILRIG_MONGO_URL, and that the server runs.")
        return
    if (behind := await runtime.log.head(MAIN.subjects) - (position or 0)) > _BEHIND:
        yield Finding("MongoDB", "warning", f"{behind:,} events behind the log", "Start a gateway, or wait.")
    else:
        yield Finding("MongoDB", "ok", "answers" if position is None else "follows the log")
    if ignored := runtime.database.ignored_options:
        detail = f"mailrig ignores {', '.join(ignored)}, so that every read sees what was accepted before it"
        yield Finding("MongoDB URL", "warning", detail, "Remove that from MAILRIG_MONGO_URL.")
    yield _judge_version(build["version"], runtime.settings.require("mongo_url"))


def _judge_version(version: str, url: str) -> Finding:
    if int(version.partition(".")[0]) >= _OLDEST_KEPT_MONGO:
        return Finding("mongod", "ok", f"version {version}")
    detail = f"version {version} is old, and gets no more security fixes"
    if not Path(unquote(urlsplit(url).netloc)).match("mailrig-*/mongo.sock"):
        return Finding("mongod", "warning", detail, "Upgrade the server in MAILRIG_MONGO_URL.")
    fix = (
        "Put a current mongod on PATH, from MongoDB's packages or with "
        "`conda install -c conda-forge mongodb`, and restart `mailrig up`. No mail is lost."
    )
    own, bundled = MONGO.on_path(), MONGO.bundled()
    if own and bundled and not Path(own).samefile(bundled):
        fix += f" If it passes over {own}, it says why as it starts."
    return Finding("mongod", "warning", f"{detail}; only this user can reach it", fix)
