"""The one way in which a page gets something from the server. `assets/common/live/` is the browser's half."""
