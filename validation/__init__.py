"""The sections of docs/validation.md, which `python -m validation` writes."""
