"""The driver's site and mechanism, from how well a wave that starts at each place explains the leads."""
