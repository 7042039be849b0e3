"""One app for all the tests, in a thread of their process."""

from contextlib import closing

import pytest
from app_user import User, running


@pytest.fixture(scope="session")
def app():
    """Its address and its workspace."""
    with running() as started:
        yield started


@pytest.fixture
def user(app, tmp_path, monkeypatch):
    """At the start page, with an empty folder in which to run the commands that they are shown."""
    monkeypatch.chdir(tmp_path)
    home, workspace = app
    for study in list(workspace.latest.values()):
        workspace.close(study.material)
    workspace.drafts.clear()
    user = User(home)
    with closing(user.client):
        yield user
