"""The viewed window on ECG paper: a card of the maps page, and a part of the report."""
