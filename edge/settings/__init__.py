"""Reading and checking the files that users write."""

from edge.settings.loading import load_network, load_site, network_of, override
from edge.settings.site import Site

__all__ = ["Site", "load_network", "load_site", "network_of", "override"]
