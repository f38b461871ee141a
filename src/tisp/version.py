"""The release, which the command line prints and a cluster's machines must share."""

__version__ = "0.1.0"
