"""FMIclust: Algorithm 1 of the paper, and its other models and penalties."""

from fimjax._methods.declaration import Method, Option

OPTIONS = {
    "penalties": Option("the penalties to compare", "X", float, several=True),
    "conditional": Option("linear (default), quadratic or kernel", "MODEL"),
    "regulariser": Option("ridge (default) or sparse", "PENALTY"),
}
METHOD = Method("fimjax._methods.fmi.fit:CLUSTERER", OPTIONS)
