"""Open databases of PhysioNet. Nothing is contacted until a user asks, and nothing about their recordings is sent."""
