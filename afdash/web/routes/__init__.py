"""The routes under /api, which carry files to and from the browser."""
