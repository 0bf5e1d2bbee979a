"""Results as terminal tables, figures, CSV files and a page."""
