"""A package for each method, which owns its options, flags and explanation."""

from fimjax._methods import fmi, fsmi, multiview

METHODS = {"multiview": multiview.METHOD, "fmi": fmi.METHOD, "fsmi": fsmi.METHOD}
DEFAULT_METHOD = "multiview"
