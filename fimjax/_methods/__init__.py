"""Clusterers on scores: each is fitted and then gives a posterior."""

from fimjax._methods import fmi, fsmi, mixture  # noqa: F401  (mixture registers its record)

METHODS = {"fmi": fmi.METHOD, "fsmi": fsmi.METHOD}
DEFAULT_METHOD = "fmi"
