"""One tone on a layout of 67 leads, whose phase moves across the chest."""

import numpy as np

from afdash.simulation.layouts import generic_layout

LAYOUT = generic_layout("67")


def tone_signals(hz):
    return 0.05 * np.sin(2 * np.pi * hz * np.arange(1000) / 250 + LAYOUT.positions_mm[:, :1] / 200)
