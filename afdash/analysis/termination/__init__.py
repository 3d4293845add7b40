"""Whether an episode is about to stop, and the test of that prediction on labelled recordings."""
