"""Every command, wired in one place. Commands read and write the log, and never need MongoDB."""

from mailrig_core.keys.commands import Keys
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.orgs.commands import Orgs
from mailrig_core.sending.attachments import Attachments
from mailrig_core.sending.commands import Sends
from mailrig_runtime.runtime import Runtime


class Commands:
    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime
        self.settings = runtime.settings
        self.orgs = Orgs(runtime)
        self.keys = Keys(runtime)
        self.mailboxes = Mailboxes(runtime)
        self.attachments = Attachments(runtime, self.mailboxes)
        self.sends = Sends(runtime, self.mailboxes)
