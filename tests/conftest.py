import os
import shutil
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import settings

from ingest.store import connection
from tests.hubs import LegacyHub

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _copy_new_stores(tmp_path_factory):
    """Making a store takes a fifth of a small test's time, so an empty one is copied."""
    empty, create = tmp_path_factory.mktemp("empty") / connection.STORE_NAME, connection._create
    create(empty, str(empty.parent))

    def copy(path, _spill):
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(empty, path)

    with mock.patch.object(connection, "_create", copy):
        yield


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch, request):
    """Each test has an empty home, and git can reach only local repositories."""
    if "data" not in request.fixturenames:
        monkeypatch.setenv("HUBSCORE_MEMORY", "300MB")  # one thread, since tests run side by side
    monkeypatch.setenv("HUBSCORE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("GIT_ALLOW_PROTOCOL", "file")
    monkeypatch.delenv("SOCRATA_APP_TOKEN", raising=False)
    return tmp_path / "home"


@pytest.fixture
def hub(tmp_path):
    return LegacyHub(tmp_path / "hub").with_two_models()


def folder_from(variable, holding):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to the folder of {holding}")
    folder = Path(os.environ[variable]).resolve()
    assert folder.is_dir(), f"{variable} names no folder"
    return folder


@pytest.fixture(scope="session")
def data():
    return folder_from("HUBSCORE_TEST_DATA", "real hubs and sources")


@pytest.fixture(scope="session")
def expected():
    return folder_from("HUBSCORE_TEST_EXPECTED", "published results")


@pytest.fixture(scope="session")
def shared_home(tmp_path_factory):
    """A home for tests that only read, so that a large hub loads once."""
    return tmp_path_factory.mktemp("shared")
