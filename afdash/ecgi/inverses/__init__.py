"""The regularised inverse solutions. Each is one module, listed in `registry.py`."""
