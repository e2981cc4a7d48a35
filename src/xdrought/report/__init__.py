"""The report of a regional study: one HTML file, for a reader who will not run the code."""
