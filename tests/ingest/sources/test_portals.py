"""What the portals and Git LFS hand out, beyond plain rows."""

import io
import shutil
import zipfile

import pytest

import ingest
import scoring
from ingest.sources import http
from tests.commands import commit, git
from tests.hubs import TRUTH, WEEKS, LegacyHub, cases_hub, median, write
from tests.ingest.sources.test_sources import HEALTHDATA, daily_rows
from tests.socrata_server import Server

FLU_ONLY = HEALTHDATA[:3]


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(http, "BACKOFF", 0.001)
    with Server() as server:
        rows = daily_rows("2023-01-09", 7)
        server.datasets["g62h-syeh"] = [dict(zip(HEALTHDATA, r, strict=True)) for r in rows]
        yield server


def test_a_stale_replica_is_asked_again_and_never_stored(server):
    server.faults = ["stale"] * 20
    with pytest.raises(ingest.DataError, match="only a stale copy"):
        ingest.pull("healthdata", url=server.url)
    server.faults = ["stale"]
    assert ingest.pull("healthdata", url=server.url)["n_rows"].tolist() == [14]


def test_an_export_of_one_series_is_dated_by_its_name(tmp_path):
    rows = [[f"2023 Jan {day:02} 12:00:00 AM", "AL", 2] for day in range(9, 16)]
    path = write(tmp_path / "Capacity_20230120.csv", FLU_ONLY, rows)
    assert str(ingest.pull("healthdata", file=path)["as_of"][0].date()) == "2023-01-20"
    weekly = ingest.weekly("healthdata", LegacyHub(tmp_path / "hub").root)
    assert weekly.loc[weekly["location"] == "01", "observation"].tolist() == [14]


def test_a_zip_file_gives_its_table(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("readme.txt", "About these data")
        archive.writestr("rows.csv", ",".join(FLU_ONLY) + "\n2023/01/09,AL,4\n")
    (tmp_path / "entry.zip").write_bytes(packed.getvalue())
    assert ingest.pull("healthdata", file=tmp_path / "entry.zip")["n_rows"].tolist() == [1]


def test_nssp_gives_proportions_of_whole_states(tmp_path):
    header = ["week_end", "geography", "county", "percent_visits_influenza"]
    rows = [["Alabama", "All", 2.5], ["Alabama", "Autauga", 9], ["United States", "All", 4]]
    ingest.pull("nssp", file=write(tmp_path / "nssp.csv", header, [[WEEKS[0], *r] for r in rows]))
    hub = cases_hub(tmp_path / "hub")
    hub.text("hubscore.toml", 'targets.cases.truth.nssp.series = "flu"')
    found = scoring.truth(hub.root, truth="nssp")
    assert found[["location", "observation"]].to_numpy().tolist() == [["01", 0.025], ["US", 0.04]]


@pytest.mark.skipif(not shutil.which("git-lfs"), reason="git-lfs is not installed")
def test_a_pointer_is_fetched_or_named_but_never_read(tmp_path, monkeypatch):
    hub = cases_hub(tmp_path / "origin")
    hub.submit("Team-A", median(10))
    commit(hub.root)
    git(hub.root, "lfs", "install", "--local")
    git(hub.root, "lfs", "track", "target-data/*.csv")
    hub.truth(TRUTH, [[WEEKS[0], "01", 7]])
    commit(hub.root)
    with monkeypatch.context() as patch:
        patch.setenv("GIT_LFS_SKIP_SMUDGE", "1")
        git(tmp_path, "clone", hub.root.as_uri(), "clone")
    clone = tmp_path / "clone"
    assert (clone / "target-data/oracle-output.csv").read_text().startswith("version https")
    with monkeypatch.context() as patch:
        patch.setattr("ingest.fetch.lfs.shutil.which", lambda _: None)
        with pytest.raises(ingest.DataError, match="Git LFS pointer"):
            scoring.leaderboard(clone)
    assert scoring.leaderboard(clone)["wis"].tolist() == [3]
