"""What the store holds: hubs, versions of sources, problems, and the history of forecasts."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ingest.base import sql
from ingest.base.errors import located
from ingest.base.problems import HARMLESS, WHOLE_FILE
from ingest.base.weeks import Window
from ingest.hub.profile import Profile
from ingest.hub.recognition import Hub
from ingest.store.connection import open_store, transaction
from ingest.workspace.deadlines import Arrival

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

    def misnamed_files(self, rounds: Window, profile: Profile) -> list[tuple[str, date]]:
        """The submissions whose name or rows are of these rounds, but not of the same one."""
        found = sql.rows(
            self._con,
            "SELECT path, file_date, first_round FROM hub_files WHERE is_current AND "
            "first_round = last_round AND abs(file_date - first_round) > 6 ORDER BY path",
        )
        return [
            (path, own)
            for path, named, own in found
            if rounds.holds(own) or rounds.holds(profile.reference_date(named))
        ]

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


if TYPE_CHECKING:
    import pandas as pd


def holdings(con: sql.Connection, hubs: str = "true", versions: str = "true") -> "pd.DataFrame":
    return con.execute(
        f"""
        SELECT 'hub' AS kind, name, NULL::DATE AS as_of, first_date, last_date,
            coalesce(n_files, 0) AS n_files, coalesce(n_rows, 0)::BIGINT AS n_rows,
            coalesce(n_problems, 0) AS n_problems, n_late, folder AS origin,
            git_commit AS checksum
        FROM hubs
        LEFT JOIN (
            SELECT hub_id, min(first_round) AS first_date, max(last_round) AS last_date,
                count(*) AS n_files, sum(n_rows) AS n_rows,
                sum(is_late::INT)::BIGINT AS n_late
            FROM files LEFT JOIN arrivals USING (hub_id, path)
            WHERE is_current AND kind = 'submission' GROUP BY hub_id
        ) USING (hub_id)
        LEFT JOIN (
            SELECT hub_id, count(*) AS n_problems FROM problems JOIN files USING (file_id)
            WHERE is_current GROUP BY hub_id
        ) USING (hub_id)
        WHERE {hubs}
        UNION ALL BY NAME
        SELECT if(is_raw, 'source', 'truth') AS kind, source AS name, as_of, first_date, last_date,
            n_rows, origin, sha256 AS checksum
        FROM truth_versions WHERE in_force AND {versions}
        ORDER BY kind, name, as_of, origin
        """
    ).df()


def store_holdings(home: Path, version_ids: Sequence[int] | None = None) -> "pd.DataFrame":
    """Everything in a store, or only some versions of a source."""
    with open_store(home) as con:
        if version_ids is None:
            return holdings(con)
        return holdings(con, "false", f"list_contains({list(version_ids)}::INT[], version_id)")


def store_problems(home: Path) -> "pd.DataFrame":
    with open_store(home) as con:
        return con.execute(
            """
            SELECT name AS hub, path AS file, line, reason, problems.n_rows, model_id, target,
                reference_date, horizon, location, age_group, output_type, message
            FROM problems JOIN files USING (file_id) JOIN hubs USING (hub_id)
            WHERE is_current ORDER BY ALL
            """
        ).df()


def record_arrivals(home: Path, hub: Hub, arrivals: Sequence[Arrival]) -> "pd.DataFrame":
    """Keep when a hub's files came, for `ingest status`. Return the hub's row of that."""
    with open_store(home) as con:
        hub_id = sql.value(con, f"SELECT hub_id FROM hubs WHERE {hub.row_in_store}")
        query = f"SELECT {', '.join(Arrival._fields)} FROM arrivals WHERE hub_id = {hub_id}"
        if set(sql.rows(con, query)) == set(arrivals):
            return holdings(con, f"hub_id = {hub_id}", "false")
    with open_store(home, write=True) as con:
        with transaction(con):
            con.execute(f"DELETE FROM arrivals WHERE hub_id = {hub_id}")
            sql.append(con, "arrivals", [each._asdict() | {"hub_id": hub_id} for each in arrivals])
        return holdings(con, f"hub_id = {hub_id}", "false")


def model_history(
    con: sql.Connection, model_id: str, rounds: Window, arrivals: Sequence[Arrival]
) -> "pd.DataFrame":
    types = {"path": "VARCHAR", "arrived_at": "TIMESTAMP", "is_late": "BOOLEAN"}
    sql.create_temp(con, "hub_arrivals", types, arrivals)
    return con.execute(
        f"""
        SELECT model_id, target, reference_date, f.forecast_date, horizon, target_end_date,
            location, age_group, other_tasks, output_type,
            unnest(coalesce(labels, levels::VARCHAR[])) AS output_type_id,
            unnest("values") AS value, path AS file, version, is_current, arrived_at,
            is_late
        FROM hub_forecast_values f JOIN hub_id_lists USING (id_list) JOIN hub_files USING (file_id)
        LEFT JOIN hub_arrivals USING (path)
        WHERE model_id = ? AND {rounds.sql("reference_date")}
        ORDER BY file, version, target, reference_date, horizon, location, age_group,
            other_tasks, output_type, output_type_id
        """,
        [model_id],
    ).df()
