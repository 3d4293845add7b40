"""The forward model, from potentials on the atria to the electrodes. ECGI and the simulator share it."""
