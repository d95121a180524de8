import pytest

from edge.journal import writer


@pytest.fixture
def path(tmp_path, monkeypatch):
    """Where a journal goes. Its writer is made quick."""
    monkeypatch.setattr(writer, "FLUSH_S", 0.01)
    monkeypatch.setattr(writer, "RETRY_S", 0.01)
    monkeypatch.setattr(writer, "CLOSE_WAIT_S", 60)
    return tmp_path / "journal.sqlite"
