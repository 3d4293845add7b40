"""Who may use the server, and whose workspace a request opens."""
