"""Read curves from files and DataFrames.

A format's module turns a file into a `table.Table`. `inference` gives its columns their roles,
`wide` or `long` gathers the observations, `periods` may cut them, and `assemble` builds the
curves. pandas, pyarrow and openpyxl are imported only by the functions that need them.
"""

from fimjax._data.readers.files import read_curves
from fimjax._data.readers.frames import from_frame
from fimjax._data.readers.times import from_labels

__all__ = ["from_frame", "from_labels", "read_curves"]
