import csv
import dataclasses
import time

import duckdb
import pandas as pd
import pytest

import ingest
import scoring
from ingest import sources
from ingest.base.cells import column_key
from ingest.sources import http
from tests.commands import run
from tests.hubs import LegacyHub, write
from tests.ingest.sources.test_sources import HEALTHDATA, JHU, JHU_ROWS, daily_rows
from tests.socrata_server import Server

DATASET = "g62h-syeh"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(http, "BACKOFF", 0.001)
    with Server() as server:
        rows = [
            dict(zip(HEALTHDATA, map(str, row), strict=True), unused="x")
            for row in daily_rows("2023-01-09", 14)
        ]
        server.datasets[DATASET] = rows
        yield server


def pull(server, **options):
    return ingest.pull("healthdata", url=server.url, **options)


def observations(home):
    with duckdb.connect(str(home / "hubscore.duckdb"), read_only=True) as con:
        return con.execute("SELECT * EXCLUDE (version_id) FROM observations ORDER BY ALL").df()


@pytest.mark.parametrize(
    ("source", "dataset", "file", "wire"),
    [
        ("healthdata", DATASET, "healthdata/2024-03-20.csv", "json"),
        ("nhsn", "ua7e-t2fy", "nhsn/2025-01-15.csv", "csv"),
        ("rsvnet", "29hc-w46k", "rsvnet/2025-07-28.csv", "json"),
    ],
)
def test_real_rows_through_a_faulty_server_equal_the_file(
    data, server, tmp_path, source, dataset, file, wire
):
    with (data / "sources" / file).open(encoding="utf-8") as text:
        rows = [
            {column_key(k): None if v in ("NA", "") else v for k, v in row.items()}
            for row in csv.DictReader(text)
        ]
    server.datasets[dataset], server.cap = rows, len(rows) // 5
    server.faults = [202, None, 429, None, 500, "drop", None, "cut"]
    ingest.pull(source, url=f"{server.url}/resource/{dataset}.{wire}", home=tmp_path / "url")
    ingest.pull(source, file=data / "sources" / file, home=tmp_path / "file")
    assert not server.faults
    pd.testing.assert_frame_equal(observations(tmp_path / "url"), observations(tmp_path / "file"))


def test_only_the_needed_columns_are_asked_for_in_order(server):
    server.faults = [202, 429, 500, "drop", None, "cut"]
    assert pull(server)["n_rows"].tolist() == [28]
    pages = [r["query"] for r in server.requests if "$offset" in r["query"]]
    assert {(page["$select"], page["$order"]) for page in pages} == {(",".join(HEALTHDATA), ":id")}


def test_retries_are_bounded_and_respect_retry_after(server, monkeypatch):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    server.wait, server.faults = 7, [429, *[500] * 50]
    with pytest.raises(ingest.DataError, match=r"500.*Ask again"):
        pull(server)
    assert (waits[0], len(server.requests)) == (7, http.RETRIES + 1)
    server.wait, server.faults = 3600, [429]
    with pytest.raises(ingest.DataError, match="wait of 3600 s"):
        pull(server)


def test_a_silent_server_times_out(server, monkeypatch):
    monkeypatch.setattr(http, "TIMEOUT", (1, 0.02))
    server.faults = [lambda: time.sleep(0.3)] * 20
    with pytest.raises(ingest.DataError, match="gave no answer"):
        pull(server)


def test_conditional_requests_notice_a_change_on_any_page(server):
    pull(server)
    server.requests.clear()
    assert pull(server).empty
    assert server.not_modified == len(server.requests) > 0
    server.datasets[DATASET][-1][HEALTHDATA[2]] = "9"
    assert len(pull(server)) == 1


def test_bad_downloads_are_named_and_not_stored(server):
    rows = server.datasets[DATASET]
    for faults, cause in (
        ([b"<html>"], "HTML"),
        ([None, b""], "empty"),
        ([None, b'[{"da'], "cut off"),
        ([None, None, rows.pop], "changed during"),
    ):
        server.faults = faults
        with pytest.raises(ingest.DataError, match=cause):
            pull(server)
    server.phantom_rows = 2
    with pytest.raises(ingest.DataError, match="short: 13 rows of 15"):
        pull(server)
    for row in rows:
        del row["state"]
    with pytest.raises(ingest.DataError, match="No such column: state"):
        pull(server)
    assert ingest.status().empty


def test_the_token_stays_with_its_host_and_out_of_sight(server, home):
    with Server() as other:
        other.datasets, server.redirect = server.datasets, other.url
        done = run(
            "ingest",
            "pull",
            "healthdata",
            "--url",
            server.url,
            env={"SOCRATA_APP_TOKEN": "secret-token"},
        )
    assert {r["token"] for r in server.requests} == {"secret-token"}
    assert {r["token"] for r in other.requests} == {None}
    assert "secret-token" not in done.stdout + done.stderr
    assert b"secret-token" not in (home / "hubscore.duckdb").read_bytes()
    refused = run(
        "ingest",
        "pull",
        "healthdata",
        "--url",
        server.url,
        env={"SOCRATA_APP_TOKEN": "bad-token"},
        code=1,
    )
    assert "SOCRATA_APP_TOKEN" in refused.stderr
    assert "bad-token" not in refused.stderr


def test_a_past_date_comes_from_the_archive_or_is_refused(server, tmp_path, monkeypatch):
    monkeypatch.setenv("SOCRATA_APP_TOKEN", "secret-token")
    with Server() as archive:
        server.datasets["qqte-vkut"] = []
        for day, value in (("2023-01-20", 2), ("2023-01-27", 3)):
            rows = [
                [row[0].replace("-", "/"), *row[1:]]
                for row in daily_rows("2023-01-09", 7, value=value)
            ]
            archive.files[f"/{day}.csv"] = write(
                tmp_path / "old.csv", HEALTHDATA, rows
            ).read_bytes()
            entry = {
                "update_date": f"{day}T12:00:00.000",
                "archive_link": {"url": f"{archive.url}/{day}.csv"},
            }
            server.datasets["qqte-vkut"].append(entry)
        assert pull(server, as_of="2023-01-26")["as_of"].astype(str).tolist() == ["2023-01-20"]
    assert [r["token"] for r in archive.requests] == [None]
    assert ingest.weekly("healthdata", LegacyHub(tmp_path / "hub").root)["observation"][0] == 14
    with pytest.raises(ingest.DataError, match="its first is of 2023-01-20"):
        pull(server, as_of="2022-01-01")
    with pytest.raises(ingest.UsageError, match="no archive"):
        ingest.pull("nhsn", url=server.url, as_of="2025-01-01")


def test_jhu_pulls_both_files(server, tmp_path):
    deaths, cases = sources.find_source("jhu").file_names
    server.files[f"/jhu/{cases}"] = write(tmp_path / "c.csv", JHU, JHU_ROWS).read_bytes()
    server.files[f"/jhu/{deaths}"] = write(
        tmp_path / "d.csv", ["Population", *JHU], [[9, *JHU_ROWS[0]]]
    ).read_bytes()
    assert len(ingest.pull("jhu", url=f"{server.url}/jhu")) == 2
    assert ingest.pull("jhu", url=f"{server.url}/jhu").empty
    assert server.not_modified == 2


def test_scoring_pulls_a_source_that_the_store_lacks_once(server, tmp_path, monkeypatch):
    source = sources.find_source("healthdata")
    local = dataclasses.replace(
        source, socrata=dataclasses.replace(source.socrata, host=server.url)
    )
    monkeypatch.setitem(sources._SOURCES, "healthdata", local)
    hub = LegacyHub(tmp_path / "hub").with_two_models()
    assert set(scoring.score_forecasts(hub.root, truth="healthdata")["observed"]) == {7}
    server.requests.clear()
    scoring.leaderboard(hub.root, truth="healthdata")
    assert not server.requests
