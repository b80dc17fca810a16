"""Hubs in S3 buckets, served on loopback by rclone. The numbers are made up."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest

import ingest
import scoring
from ingest.fetch import s3
from tests.commands import run
from tests.hubs import TRUTH, WEEKS, cases_hub, median, to_parquet

ADDRESS = "s3://a-hub"


@contextmanager
def serving(folder, monkeypatch):
    """Each folder in `folder` is a bucket. Afterwards the address stays, and nothing answers."""
    if not shutil.which("rclone"):
        pytest.skip("needs rclone, as an S3 server; conda-forge has it")
    options = ["--addr=127.0.0.1:0", "--dir-cache-time=0s", "--config=", "--read-only"]
    command = ["rclone", "serve", "s3", *options, str(folder)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            found = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in server.stderr)
            monkeypatch.setenv("AWS_ENDPOINT_URL", next(filter(None, found))[0])
            yield
        finally:
            server.kill()


def mirror(hub, model, value, day):
    """As the hubverse does: the file as sent in raw/, and Parquet with two more columns."""
    sent = hub.submit(model, median(value, day))
    raw = hub.root / "raw" / sent.relative_to(hub.root)
    raw.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(sent, raw)
    added = f"*, '{day}' AS round_id, '{model}' AS model_id"
    return to_parquet(sent, f"{sent.stem}.parquet", added)


@pytest.fixture
def bucket(tmp_path):
    """10 cases are observed each week. Team-A is off by 1, and Team-B by 4."""
    hub = cases_hub(tmp_path / "buckets" / "a-hub")
    hub.truth(TRUTH, [[week, "01", 10] for week in WEEKS])
    for day in WEEKS[:6]:
        mirror(hub, "Team-A", 11, day)
        mirror(hub, "Team-B", 14, day)
    return hub


def scores(hub=ADDRESS, **options):
    board = scoring.leaderboard(hub, **options)
    return {row.model_id: (row.n, row.wis) for row in board.itertuples()}


def fetched(home):
    return sorted(path.name for path in home.glob("hubs/*/model-output/Team-A/*"))


def test_only_the_rounds_needed_are_fetched_and_they_then_work_offline(bucket, home, monkeypatch):
    for number in range(1100):  # these come first, so the hub's own files are on the second page
        bucket.text(f"auxiliary-data/{number}.txt", "")
    with serving(bucket.root.parent, monkeypatch):
        assert scores(last=1) == {"Team-A": (1, 1), "Team-B": (1, 4)}
    assert fetched(home) == [f"{day}-Team-A.parquet" for day in WEEKS[4:6]]
    assert not [*home.glob("hubs/*/raw"), *home.glob("hubs/*/auxiliary-data")]
    name = ingest.status()["name"][0]
    assert scores(f"{ADDRESS}/", last=1) == scores(name, last=1) == scores(None, last=1)
    with pytest.raises(ingest.DataError, match=r"Cannot fetch s3://a-hub/model-output.*try again"):
        scores()


def test_only_ingest_hub_brings_new_changed_and_deleted_files(bucket, monkeypatch):
    with serving(bucket.root.parent, monkeypatch):
        before = scores()
        mirror(bucket, "Team-A", 11, WEEKS[6])
        mirror(bucket, "Team-A", 18, WEEKS[0])
        next(bucket.root.glob("model-output/Team-B/*")).unlink()
        assert scores() == before == {"Team-A": (6, 1), "Team-B": (6, 4)}
        said = run("ingest", "hub", ADDRESS).stderr
    assert "no copy in model-output/: raw/model-output/Team-B/" in said
    assert scores() == {"Team-A": (7, (6 * 1 + 8) / 7), "Team-B": (5, 4)}


def test_a_fetch_that_broke_off_is_taken_up_where_it_stopped(bucket, home, monkeypatch):
    whole, asked = s3.Bucket._chunks, []

    def breaking(self, key):
        asked.append(key)
        for chunk in whole(self, key):
            yield chunk[:9]
            if asked.count(key) == 1 and key.endswith(f"{WEEKS[3]}-Team-A.parquet"):
                raise KeyboardInterrupt
            yield chunk[9:]

    monkeypatch.setattr(s3.Bucket, "_chunks", breaking)
    with serving(bucket.root.parent, monkeypatch):
        with pytest.raises(KeyboardInterrupt):
            scores()
        assert f"{WEEKS[3]}-Team-A.parquet" not in fetched(home)
        assert scores() == {"Team-A": (6, 1), "Team-B": (6, 4)}
    assert len(asked) == len(set(asked)) + 1


def test_keys_never_lead_outside_the_hubs_folder(bucket, home, monkeypatch):
    """A server of folders cannot hold such keys, so they are added to its answer."""
    odd = ["hub-config/../../out.json", "/hub-config/x", "hub-config/..\\x", "model-output"]
    listed = s3.Bucket.versions
    extra = dict.fromkeys([*odd, "hub-config/.git/config"], "1 1")
    monkeypatch.setattr(s3.Bucket, "versions", lambda self: listed(self) | extra)
    with serving(bucket.root.parent, monkeypatch):
        said = run("ingest", "hub", ADDRESS).stderr
    assert all(repr(key) in said for key in odd)
    assert not [*home.rglob("out.json"), *home.rglob(".git")]


def test_the_client_is_anonymous_has_a_region_and_may_ask_no_metadata_service(monkeypatch):
    seen = {}

    def record(**options):
        seen.update(options, disabled=os.environ["AWS_EC2_METADATA_DISABLED"])

    monkeypatch.setattr("pyarrow.fs.S3FileSystem", record)
    for name in ("AWS_REGION", "AWS_DEFAULT_REGION", "AWS_EC2_METADATA_DISABLED"):
        monkeypatch.delenv(name, raising=False)
    s3.Bucket(ADDRESS)
    assert (seen["anonymous"], seen["region"], seen["disabled"]) == (True, "us-east-1", "true")
    assert "AWS_EC2_METADATA_DISABLED" not in os.environ


def test_a_wrong_address_is_explained(bucket, monkeypatch):
    with serving(bucket.root.parent, monkeypatch):
        with pytest.raises(ingest.DataError, match="no such bucket"):
            scores("s3://another-hub")
        for address in ("s3://", "s3://a-hub/../b", "s3://me:secret@a-hub"):
            with pytest.raises(ingest.UsageError, match="Write s3://BUCKET") as refusal:
                scores(address)
            assert "secret" not in str(refusal.value)


def test_a_server_that_is_down_is_said_in_plain_words(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # bound and not listening, so it refuses
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(ingest.DataError, match="connection to the server failed") as raised:
            s3.Bucket(ADDRESS).versions()
    assert not re.search("AWS_REGION|curl", str(raised.value))
