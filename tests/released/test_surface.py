"""A line may be added to surface.txt, and never taken out."""

from pathlib import Path

from tests.released.surface import surface

PROMISED = set(Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines())


def test_all_that_was_promised_is_still_there():
    assert PROMISED - set(surface()) == set()


def test_nothing_has_become_public_unnoticed():
    assert set(surface()) - PROMISED == set()
