"""The built-in anatomy, and simulated AF whose truth is known."""
