"""Files, DataFrames and arrays to curves.

A format's module gives a `table.Table` of Arrow cells. `inference` weighs its layouts, `wide` or
`long` gathers the observations, and `assemble` builds the curves. Where a file is `Unclear`,
`advice` tries each way out before it is advised.
"""
