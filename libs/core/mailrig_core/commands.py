"""Every command, wired in one place. Commands read and write the log, and never need MongoDB."""

from mailrig_core.accounts.commands import Accounts
from mailrig_core.callbacks.commands import Callbacks
from mailrig_core.domains.commands import Domains
from mailrig_core.domains.keys import DkimKeys
from mailrig_core.keys.commands import Keys
from mailrig_core.mailboxes.catch_alls import CatchAlls
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.orgs.commands import Orgs
from mailrig_core.sending.admission import Admission
from mailrig_core.sending.attachments import Attachments
from mailrig_core.sending.commands import Sends
from mailrig_core.sending.outcomes import Outcomes
from mailrig_core.sending.return_paths import ReturnPaths
from mailrig_core.sending.sender import Senders
from mailrig_core.suppressions.commands import Suppressions
from mailrig_core.suppressions.unsubscribes import Unsubscribes
from mailrig_core.usage.commands import Usage
from mailrig_runtime.runtime import Runtime


class Commands:
    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime
        self.settings = runtime.settings
        self.orgs = Orgs(runtime)
        self.keys = Keys(runtime)
        self.mailboxes = Mailboxes(runtime)
        self.catch_alls = CatchAlls(runtime, self.mailboxes)
        self.callbacks = Callbacks(runtime)
        self.usage = Usage(runtime)
        self.suppressions = Suppressions(runtime)
        self.dkim_keys = DkimKeys(runtime)
        self.domains = Domains(runtime, self.dkim_keys)
        self.accounts = Accounts(runtime, self.mailboxes)
        self.unsubscribes = Unsubscribes(runtime, self.mailboxes, self.suppressions)
        self.return_paths = ReturnPaths(runtime)
        self.attachments = Attachments(runtime, self.mailboxes)
        self.outcomes = Outcomes(runtime, self.mailboxes, self.usage, self.suppressions)
        admission = Admission(runtime, self.orgs, self.mailboxes, self.usage, self.suppressions)
        senders = Senders(self.settings.domain, self.mailboxes, self.accounts, self.domains)
        self.sends = Sends(runtime, self.accounts, senders, self.unsubscribes, admission)
