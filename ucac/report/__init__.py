"""Results for people to read: a text summary, tables, figures and a page."""
