"""The drawing of each chart. `ucac.report.figures` chooses among them."""
