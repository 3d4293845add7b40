"""A light model of the ECG: one moving dipole, any rhythm, hours in seconds. It has no anatomy and no wave fronts."""

from afdash.simulation.ecg.heart import Heart, random_leads, standard_leads
from afdash.simulation.ecg.render import Ecg, simulate_ecg
from afdash.simulation.ecg.timing import Stretch

__all__ = ["Ecg", "Heart", "Stretch", "random_leads", "simulate_ecg", "standard_leads"]
