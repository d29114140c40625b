"""Other libraries take our models. These tests need the packages in .ci/clients.txt."""

import os

import pytest

os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", DO_NOT_TRACK="true")


@pytest.fixture(autouse=True)
def local_folder(tmp_path, monkeypatch):
    """Keep whatever mlflow writes in a temporary folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", (tmp_path / "runs").as_uri())
    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
