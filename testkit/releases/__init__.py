"""What `tools/pin_release.py` records of a release, and what `tests/releases` asks of today's code.

Each module runs as a script against any commit's `afdash`, so it imports nothing else from this checkout, and of
`afdash` only what every pinned release has.
"""
