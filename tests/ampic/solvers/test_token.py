import pytest

from ampic.solvers import QpuSettings
from ampic.solvers.base import SolverError
from ampic.solvers.qpu.token import is_configured, read_token


def test_a_file_comes_before_a_credential_and_that_before_the_variable(tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    (tmp_path / "dwave-token").write_text("\n")
    assert not is_configured(QpuSettings())
    monkeypatch.setenv("DWAVE_API_TOKEN", "variable")
    assert is_configured(QpuSettings())
    assert read_token(QpuSettings()) == "variable"
    (tmp_path / "dwave-token").write_text("credential\n")
    assert read_token(QpuSettings()) == "credential"
    (tmp_path / "mine").write_text("file\r\n", "utf-8-sig")
    assert read_token(QpuSettings(token_file=tmp_path / "mine")) == "file"
    assert read_token(QpuSettings(token_file=tmp_path / "mine", stand_in=True)) == "no-secret"


def test_a_missing_or_garbled_token_is_explained_and_not_shown(tmp_path):
    settings = QpuSettings(token_file=tmp_path / "token")
    with pytest.raises(SolverError, match="token: No such file"):
        read_token(settings)
    settings.token_file.write_text("token = s3cret")
    with pytest.raises(SolverError, match="one word") as raised:
        read_token(settings)
    assert "s3cret" not in str(raised.value)
    with pytest.raises(SolverError, match="DWAVE_API_TOKEN"):
        read_token(QpuSettings(name="some chip"))
