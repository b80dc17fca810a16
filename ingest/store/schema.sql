-- Store format 3. docs/store.md describes every column.
-- A released format never changes: raise FORMAT in connection.py and add a migration.

CREATE TABLE store (format INTEGER, state VARCHAR);

CREATE TABLE hubs (
    hub_id INTEGER, name VARCHAR, folder VARCHAR, git_commit VARCHAR, profile VARCHAR,
    loaded_at TIMESTAMP, history VARCHAR, profile_file VARCHAR
);

CREATE TABLE files (
    file_id INTEGER, hub_id INTEGER, path VARCHAR, kind VARCHAR, version INTEGER,
    is_current BOOLEAN, sha256 VARCHAR, stamp VARCHAR, reading VARCHAR, loaded_at TIMESTAMP,
    model_id VARCHAR, file_date DATE, retro BOOLEAN, n_rows BIGINT,
    forecast_date DATE, first_round DATE, last_round DATE, deadline TIMESTAMP
);

CREATE TABLE unread_files (
    hub_id INTEGER, path VARCHAR, stamp VARCHAR, model_id VARCHAR,
    first_round DATE, last_round DATE, kind VARCHAR
);

CREATE TABLE arrivals (hub_id INTEGER, path VARCHAR, arrived_at TIMESTAMP, is_late BOOLEAN);

CREATE TABLE forecast_values (
    forecast_id BIGINT, file_id INTEGER,
    target VARCHAR, reference_date DATE, forecast_date DATE, horizon INTEGER,
    target_end_date DATE, location VARCHAR, age_group VARCHAR, other_tasks VARCHAR,
    output_type VARCHAR, id_list INTEGER, "values" DOUBLE[]
);

CREATE TABLE id_lists (id_list INTEGER, levels DOUBLE[], labels VARCHAR[]);

CREATE TABLE problems (
    file_id INTEGER, line BIGINT, reason VARCHAR, message VARCHAR, n_rows BIGINT,
    target VARCHAR, reference_date DATE, forecast_date DATE, horizon INTEGER,
    target_end_date DATE, location VARCHAR, age_group VARCHAR, other_tasks VARCHAR,
    output_type VARCHAR
);

CREATE TABLE models (file_id INTEGER, model_id VARCHAR, metadata VARCHAR);

CREATE TABLE populations (
    file_id INTEGER, location VARCHAR, age_group VARCHAR, year INTEGER, population DOUBLE
);

CREATE TABLE truth_versions (
    version_id INTEGER, file_id INTEGER, source VARCHAR, is_raw BOOLEAN, as_of DATE,
    precedence INTEGER, in_force BOOLEAN, origin VARCHAR, sha256 VARCHAR, fingerprint VARCHAR,
    validators VARCHAR, series VARCHAR[], first_date DATE, last_date DATE, n_rows BIGINT,
    loaded_at TIMESTAMP, stated_as_of DATE, same_as INTEGER
);

CREATE TABLE truth_commits (
    hub_id INTEGER, position INTEGER, path VARCHAR, git_commit VARCHAR, committed_at TIMESTAMP,
    blob VARCHAR, is_cut BOOLEAN
);

CREATE TABLE observations (
    version_id INTEGER, series VARCHAR, location VARCHAR, age_group VARCHAR, other_tasks VARCHAR,
    output_type VARCHAR, date DATE, value DOUBLE, category VARCHAR, conflict VARCHAR
);
