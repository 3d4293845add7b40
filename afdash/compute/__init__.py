"""Quick ways to do what the numerics do to many leads at once. They know nothing of hearts."""
