"""The default method: FSMIclust in each view, the views joined, and then FMIclust."""

from fimjax._methods.declaration import Method, Option

OPTIONS = {
    "compare": Option("all (default), values, shape or pattern", "WHAT"),
    "views": Option("the views to compare", "VIEW", several=True),
}
METHOD = Method("fimjax._methods.multiview.fit:CLUSTERER", OPTIONS)
