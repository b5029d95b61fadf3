"""Studies: many independent runs on one case, gathered into a table, a chart and an answer."""
