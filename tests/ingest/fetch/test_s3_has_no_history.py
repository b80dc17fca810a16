"""A hub that came from a bucket has no past, wherever its copy lies."""

import scoring
from tests.commands import commit
from tests.hubs import words
from tests.ingest.fetch.test_s3_mirrors import ADDRESS, bucket, serving  # noqa: F401


def test_questions_about_the_past_say_so_even_inside_a_checkout(bucket, tmp_path, monkeypatch):  # noqa: F811
    with serving(bucket.root.parent, monkeypatch):
        scoring.leaderboard(ADDRESS)
    commit(tmp_path)  # the home, and so the hub's copy, is now tracked
    for question in ({"on_time": True}, {"as_of": "2024-03-01"}):
        board = scoring.leaderboard(ADDRESS, **question)
        assert "an S3 bucket has no history" in words(board)
        assert list(board["n"]) == [6, 6]
    assert scoring.submissions(ADDRESS)["late"].isna().all()
