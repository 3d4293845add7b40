"""Which channels of a file are ECG leads, which are catheters, and which are something else."""
