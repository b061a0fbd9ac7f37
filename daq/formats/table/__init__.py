"""Text tables: instrument exports, spreadsheets, and the lines that hobby sketches print.

`lines` cuts bytes into lines. From the first of them, `learning` finds their `spelling`, `dialect`,
`shapes`, `kinds`, `columns`, `header` and `settings`. The `layout` that results makes rows of all
the lines, and `daq.formats.rows` does the rest.
"""
