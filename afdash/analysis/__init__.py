"""The cached core that the command line, the pages and Python users call."""
