"""Sheet → table: its headers, its rows of data, and what the text around them says."""
