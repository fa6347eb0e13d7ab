"""FSMIclust: Algorithm 2 of the paper."""

from fimjax._methods.declaration import Method, Option

OPTIONS = {
    "neighbours": Option("the neighbour counts to compare", "V", int, several=True),
    "priors": Option("a prior for each cluster", "P", float, several=True, per_cluster=True),
    "kernel": Option("auto (default), plain or normalised"),
    "activation": Option("max (default), sigmoid or softmax"),
}
METHOD = Method("fimjax._methods.fsmi.fit:CLUSTERER", OPTIONS)
