"""A folder per page. Its `page.py` has the `PAGE`; `figures*`, `words` and `report` are free of Dash."""
