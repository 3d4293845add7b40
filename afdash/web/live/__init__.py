"""Answers that go straight into the page, past Dash's render cycle. `assets/common/live/` is their other half."""
