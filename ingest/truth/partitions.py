"""Truth that is kept in a folder for each round, of which a question needs only its own."""

import re

from ingest.base.cells import column_key
from ingest.base.dates import iso_date
from ingest.base.weeks import Window
from ingest.hub.profile import Profile


def is_for_other_rounds(path: str, profile: Profile, rounds: Window | None) -> bool:
    """Whether a file lies in a folder such as `nowcast_date=2024-10-09` of no round asked about.

    Only shares are observed round by round. Other targets' curves are drawn from all the folders.
    """
    if rounds is None or not all(target.is_compositional for target in profile.targets.values()):
        return False
    folders = re.findall(r"/(\w+)=([^/]*)(?=/)", path)
    days = [
        iso_date(text) for column, text in folders if column_key(column) == profile.round_column
    ]
    return any(day and not rounds.holds(profile.reference_date(day)) for day in days)
