"""Text tables: instrument exports, spreadsheets, and the lines that hobby sketches print.

`lines` cuts bytes into lines, `layout` learns from the first of them how rows are written and
named, `roles` and `timebase` find the clock, and `timeline` places the rows in time.
"""
