"""Files, DataFrames and arrays to curves, in three steps.

1. Cells. A format's module gives a `grid.Grid` of text, or at once a `table.Table` of typed cells.
2. Tables. `blocks` finds the blocks of numbers in a grid, `header` names their columns, and
   `tables` picks one.
3. Roles. `inference` gives each column a role, and `wide` or `long` gathers the curves.

Where a file is `Unclear`, `advice` tries each remedy before it is advised.
"""
