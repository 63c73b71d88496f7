from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from mailrig_runtime.settings.kinds import Words
from mailrig_runtime.settings.section import Section


class Checks(Section):
    """Link checks"""

    link_check_allow_private: bool = False
    """Also checks links to private and loopback addresses, such as an app on `localhost`."""
    link_check_exclude: Words = ()
    """Pieces of text, separated by commas. A URL that holds one is never requested."""
    link_check_max_links: Annotated[int, Field(ge=1, le=1000)] = 100
    """The links of one email that are checked, up to 1000. The others are reported as unchecked."""
    link_check_max_redirects: NonNegativeInt = 10
    """The redirects that are followed for one link."""
    link_check_concurrency: PositiveInt = 8
    """The links of one org that a gateway checks at once. All orgs together get eight times as many."""
    link_check_timeout: PositiveFloat = 10
    """Seconds that one link has to answer, with its redirects."""
    link_check_seconds: PositiveFloat = 25
    """Seconds after which a whole check ends, and reports the links that are left as unchecked."""
