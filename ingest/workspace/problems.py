"""Questions about the files and rows of a hub that could not be used."""

from typing import NamedTuple

from ingest.base import sql
from ingest.base.errors import located
from ingest.base.problems import HARMLESS, WHOLE_FILE
from ingest.base.weeks import Window

_CURRENT = "hub_problems JOIN hub_files USING (file_id) WHERE is_current"


class Problem(NamedTuple):
    reason: str
    path: str
    line: int | None
    message: str

    def __str__(self) -> str:
        return located(self.path, self.line, self.message)


class StoredProblems:
    def __init__(self, con: sql.Connection) -> None:
        self._con = con

    def _where(self, condition: str, limit: int | None = None) -> list[Problem]:
        found = sql.rows(
            self._con,
            f"SELECT reason, path, line, message FROM {_CURRENT} AND {condition} "
            f"ORDER BY path, line, message LIMIT {limit or 'ALL'}",
        )
        return [Problem(*row) for row in found]

    def first_in_submissions(self, target: str | None, rounds: Window) -> Problem | None:
        of_target = f"coalesce(target = {sql.literal(target)}, true)" if target else "true"
        in_rounds = f"coalesce({rounds.sql('coalesce(reference_date, first_round)')}, true)"
        found = self._where(f"kind = 'submission' AND {of_target} AND {in_rounds}", 1)
        return found[0] if found else None

    def outside_forecasts(self, rounds: Window) -> list[Problem]:
        """Files and rows so faulty that nobody can tell which forecast they belong to."""
        return self._where(
            "kind IN ('submission', 'locations', 'census') AND target IS NULL "
            f"AND reason NOT IN {HARMLESS} "
            f"AND coalesce({rounds.sql('first_round')} OR {rounds.sql('last_round')}, true)"
        )

    def unusable_truth_files(self) -> list[Problem]:
        return self._where(f"kind = 'truth' AND reason IN {WHOLE_FILE}")

    def unread_truth_files(self) -> list[str]:
        return sql.column(self._con, "SELECT path FROM hub_unread WHERE kind = 'truth' ORDER BY 1")

    def by_reason(self) -> list[tuple[int, Problem]]:
        """How many problems there are of each kind, with the first of them."""
        found = sql.rows(
            self._con,
            "SELECT count(*), first((reason, path, line, message) ORDER BY path, line) "
            f"FROM {_CURRENT} GROUP BY reason ORDER BY reason",
        )
        return [(number, Problem(*first)) for number, first in found]
