"""Where Socrata's token goes, what a refusal advises, and which rows are asked for."""

import pytest

import ingest
from ingest.sources import http
from tests.socrata_server import Server

EXPORT = "/api/v3/views/ua7e-t2fy/export.csv"
NHSN = b"weekendingdate,jurisdiction,totalconfflunewadm\n2024-02-03,VT,11\n2024-02-10,VT,9\n"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(http, "BACKOFF", 0.001)
    with Server() as server:
        server.files = {EXPORT: NHSN, "/saved/nhsn.csv": NHSN}
        yield server


def test_version_3_asks_for_the_token_and_gets_it_but_a_plain_file_does_not(server, monkeypatch):
    with pytest.raises(ingest.DataError, match=r"no token was sent.*set SOCRATA_APP_TOKEN"):
        ingest.pull("nhsn", url=server.url + EXPORT)
    monkeypatch.setenv("SOCRATA_APP_TOKEN", "mine")
    assert ingest.pull("nhsn", url=server.url + EXPORT)["n_rows"].tolist() == [2]
    ingest.pull("nhsn", url=f"{server.url}/saved/nhsn.csv")
    assert [request["token"] for request in server.requests] == [None, "mine", None]


@pytest.mark.parametrize("wait", [0, 3600])
@pytest.mark.parametrize(
    ("token", "path", "advice"),
    [
        ("", "", "no token was sent, so set SOCRATA_APP_TOKEN"),
        ("mine", "", "even with the SOCRATA_APP_TOKEN that was sent"),
        ("mine", "/saved/nhsn.csv", None),
    ],
)
def test_the_advice_on_throttling_fits_what_was_sent(
    server, monkeypatch, wait, token, path, advice
):
    monkeypatch.setenv("SOCRATA_APP_TOKEN", token)
    server.wait, server.faults = wait, [429] * 20
    with pytest.raises(ingest.DataError, match=advice or "Try again later") as refusal:
        ingest.pull("nhsn", url=server.url + path)
    assert str(refusal.value).count("SOCRATA_APP_TOKEN") == bool(advice)


@pytest.mark.parametrize(
    ("path", "states"), [("", 2), ("/resource/rdmq-nq56.json?$where=geography='Ohio'", 1)]
)
def test_nssp_leaves_the_counties_on_the_server(server, path, states):
    shares = {f"percent_visits_{name}": "1.5" for name in ("influenza", "covid", "rsv")}
    server.datasets["rdmq-nq56"] = [
        {"week_end": "2024-02-03", "geography": state, "county": county, **shares}
        for state in ("Ohio", "Utah")
        for county in ("All", *"ABCDEFGHIJ")
    ]
    assert ingest.pull("nssp", url=server.url + path)["n_rows"].tolist() == [3 * states]
    assert sum("$offset" in request["query"] for request in server.requests) == 1  # of five rows
