"""What the store holds: hubs, versions of sources, problems, and the history of forecasts."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from ingest import sql
from ingest.errors import counted, located, unknown
from ingest.hubs.locate import locate
from ingest.hubs.plan import Wanted
from ingest.hubs.sync import sync
from ingest.progress import log
from ingest.store.connection import home_folder, open_store
from ingest.tables.dates import option_date
from ingest.weeks import Window
from ingest.workspace import Workspace, open_workspace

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
                sum((arrived_at > deadline)::INT)::BIGINT AS n_late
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


def status(*, home: str | Path | None = None) -> "pd.DataFrame":
    """A row for each hub, each version of a source and each version of a hub's own truth."""
    with open_store(home_folder(home)) as con:
        return holdings(con)


def problems(*, home: str | Path | None = None) -> "pd.DataFrame":
    """Everything that was set aside, with its file, line, reason and number of rows."""
    with open_store(home_folder(home)) as con:
        return con.execute(
            """
            SELECT name AS hub, path AS file, line, reason, problems.n_rows, model_id, target,
                reference_date, horizon, location, age_group, output_type, message
            FROM problems JOIN files USING (file_id) JOIN hubs USING (hub_id)
            WHERE is_current ORDER BY ALL
            """
        ).df()


def log_problems(workspace: Workspace) -> None:
    """Log how many problems of each kind a hub has, with one example of each."""
    kinds = sql.rows(
        workspace.con,
        """
        SELECT reason, count(*), first((path, line, message) ORDER BY path, line)
        FROM hub_problems JOIN hub_files USING (file_id) WHERE is_current GROUP BY 1 ORDER BY 1
        """,
    )
    for reason, number, example in kinds:
        log.warning("%s (%s), such as %s", reason, counted(number, "case"), located(*example))
    if kinds:
        log.warning("`ingest status --problems` lists them all.")


def forecast_history(
    hub: str | Path,
    model_id: str,
    *,
    reference_date: date | str | None = None,
    profile: str | Path | None = None,
    home: str | Path | None = None,
) -> "pd.DataFrame":
    """Every value of a model that the store has seen, retracted and replaced ones included.

    The rows are in hubverse form, with the `file`, its `version`, whether that version
    `is_current`, when the file `arrived_at` the hub (UTC) and whether it `is_late`.
    """
    folder, day = home_folder(home), option_date(reference_date, "reference_date")
    found, rounds = locate(hub, folder, profile), Window(day, day)
    sync(found, folder, Wanted(rounds))
    with open_workspace(found, folder) as workspace:
        query = "SELECT DISTINCT model_id FROM hub_files WHERE model_id IS NOT NULL"
        if model_id not in (models := {*sql.column(workspace.con, query), *workspace.models()}):
            raise unknown("model", model_id, sorted(models))
        return workspace.con.execute(
            f"""
            SELECT model_id, target, reference_date, f.forecast_date, horizon, target_end_date,
                location, age_group, other_tasks, output_type,
                unnest(coalesce(labels, levels::VARCHAR[])) AS output_type_id,
                unnest("values") AS value, path AS file, version, is_current, arrived_at,
                arrived_at > deadline AS is_late
            FROM hub_forecasts f JOIN hub_files USING (file_id)
            LEFT JOIN arrivals USING (hub_id, path)
            WHERE model_id = ? AND {rounds.sql("reference_date")}
            ORDER BY file, version, target, reference_date, horizon, location, age_group,
                other_tasks, output_type, output_type_id
            """,
            [model_id],
        ).df()
