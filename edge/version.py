"""Which release this is."""

from importlib.metadata import PackageNotFoundError, version

try:
    AMPIC_VERSION = version("ampic")
except PackageNotFoundError:  # run from a checkout
    AMPIC_VERSION = "unreleased"
