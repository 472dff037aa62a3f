"""Settings for reports, retention and the mirror."""

from typing import Annotated

from dispatchctl.config.kinds import Duration, Settings


class Reports(Settings, frozen=True, kw_only=True):
    purge_after: Annotated[Duration, "`db purge` blanks personal details of incidents older than this."] = 31557600
