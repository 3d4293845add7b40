"""ECG imaging: the inverse solution, the sweep over lambdas, and DF maps on the atria."""
