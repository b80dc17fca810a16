"""Bringing a store of an earlier format up to date. Each step keeps everything that it holds."""

from ingest.base import sql

# Format 1 kept only the date that it had worked out for a version. That date was stated in the rows
# unless it is just the file's own date, or its last day, with the profile's delay added.
_STATED_DATES = """
    UPDATE truth_versions SET stated_as_of = as_of WHERE file_id IN (
        SELECT file_id FROM truth_versions JOIN files USING (file_id) JOIN hubs USING (hub_id)
        GROUP BY file_id
        HAVING count(*) > 1 OR bool_or(as_of <> coalesce(file_date, last_date) + coalesce(
            json_extract(profile, '$.truth[' || greatest(precedence, 0) || '].delay_days')::INT, 0))
    )
"""
# A blank location used to be NULL, which now means that the file has no such column.
_BLANK_LOCATIONS = """
    UPDATE observations SET location = '' WHERE location IS NULL
        AND version_id IN (SELECT version_id FROM observations WHERE location IS NOT NULL)
"""
_TO_FORMAT_2 = f"""
    ALTER TABLE hubs ADD COLUMN history VARCHAR;
    ALTER TABLE hubs ADD COLUMN profile_file VARCHAR;
    ALTER TABLE unread_files ADD COLUMN kind VARCHAR DEFAULT 'submission';
    ALTER TABLE truth_versions ADD COLUMN stated_as_of DATE;
    ALTER TABLE truth_versions ADD COLUMN same_as INTEGER;
    ALTER TABLE observations ADD COLUMN conflict VARCHAR;
    CREATE TABLE truth_commits (
        hub_id INTEGER, position INTEGER, path VARCHAR, git_commit VARCHAR, committed_at TIMESTAMP,
        blob VARCHAR, is_cut BOOLEAN
    );
    {_STATED_DATES};
    {_BLANK_LOCATIONS};
"""
# Format 2 stored each forecast's levels or labels again. Most forecasts share a few lists.
_TO_FORMAT_3 = """
    CREATE TABLE id_lists AS
    SELECT row_number() OVER ()::INTEGER AS id_list, levels, labels
    FROM (SELECT DISTINCT levels, labels FROM forecasts);
    CREATE TABLE forecast_values AS
    SELECT f.* EXCLUDE (levels, labels, "values"), id_list, "values"
    FROM forecasts f JOIN id_lists i
        ON f.levels IS NOT DISTINCT FROM i.levels AND f.labels IS NOT DISTINCT FROM i.labels;
    DROP TABLE forecasts;
    ALTER TABLE arrivals ADD COLUMN is_late BOOLEAN;
"""

_STEPS = {2: _TO_FORMAT_2, 3: _TO_FORMAT_3}


def migrate(con: sql.Connection, found: int, wanted: int) -> None:
    """Run this in a transaction, and then make the views again."""
    for view in ("model_output", *["forecasts"] * (found >= 3)):
        con.execute(f"DROP VIEW {view}")
    for number in range(found + 1, wanted + 1):
        con.execute(_STEPS[number])
    con.execute("UPDATE store SET format = ?", [wanted])
