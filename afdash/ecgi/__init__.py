"""ECG imaging: the forward model, the sweep over lambdas, and DF maps on the atria."""
