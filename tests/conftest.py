import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.hubs import LegacyHub

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test has an empty home, and git can reach only local repositories."""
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
