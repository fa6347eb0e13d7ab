"""Clusterers on scores: each is fitted and then gives a posterior."""

from fimjax._methods import fmi, fsmi, multiview

METHODS = {"multiview": multiview.METHOD, "fmi": fmi.METHOD, "fsmi": fsmi.METHOD}
DEFAULT_METHOD = "multiview"
