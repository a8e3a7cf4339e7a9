"""The page: one HTML file with a plan's summary, chart, table and run lists."""
