"""The monodomain equation with the modified Mitchell-Schaeffer membrane, stepped in time. Times are model ms."""

import numpy as np

from afdash.compute.compiled import kernel

# The membrane's constants were chosen by hand. docs/methods/simulation.md has the equations.
TAU_IN, TAU_OUT = 0.6, 10.0  # time constants of the inward and the outward current
V_GATE = 0.06  # the voltage above which the gate closes
PULSE_MS, PULSE_PER_MS = 6.0, 0.15  # the length and the strength of a focus's stimulus
MAX_STEP_MS = 0.45  # explicit steps must be short to be stable


@kernel(fastmath=True)
def advance(
    voltage: np.ndarray,
    gate: np.ndarray,
    neighbours: np.ndarray,
    coupling: np.ndarray,
    closing_rate: np.ndarray,
    paced: np.ndarray,
    cycle_ms: float,
    times_ms: np.ndarray,
) -> np.ndarray:
    """Step `voltage` and `gate` in place through `times_ms`, and return the voltage at each time but the first.

    `neighbours` and `coupling` are (n_nodes, 8), padded with zero coupling. The `paced` nodes get a pulse at
    the start of each cycle.
    """
    one, zero, threshold = np.float32(1), np.float32(0), np.float32(V_GATE)
    inward, outward = np.float32(1 / TAU_IN), np.float32(1 / TAU_OUT)
    frames = np.empty((len(times_ms) - 1, len(voltage)), np.float32)
    inflow = np.empty_like(voltage)
    for frame in range(len(frames)):
        span = times_ms[frame + 1] - times_ms[frame]
        n_steps = int(np.ceil(span / MAX_STEP_MS))
        dt = np.float32(span / n_steps)
        for step in range(n_steps):
            for i in range(len(voltage)):
                total = zero
                for k in range(6):
                    total += coupling[i, k] * (voltage[neighbours[i, k]] - voltage[i])
                if coupling[i, 6] != zero:  # few nodes have more than six neighbours
                    for k in range(6, 8):
                        total += coupling[i, k] * (voltage[neighbours[i, k]] - voltage[i])
                inflow[i] = total
            if (times_ms[frame] + step * dt) % cycle_ms < PULSE_MS:
                for i in paced:
                    inflow[i] += PULSE_PER_MS * (one - voltage[i])
            for i in range(len(voltage)):
                v, h = voltage[i], gate[i]
                change = inflow[i] + h * v * (v - threshold) * (one - v) * inward - (one - h) * v * outward
                gate[i] = h + dt * closing_rate[i] * (one - h if v < threshold else -h)
                voltage[i] = max(v + dt * change, np.float32(1e-12))  # tinier floats are slow to compute with
        for i in range(len(voltage)):
            frames[frame, i] = voltage[i]
    return frames


def warm_up() -> None:
    """Compile now, so that no user waits for it."""
    state = np.zeros((3, 1), np.float32)
    links = np.zeros((1, 8), np.uint16), np.zeros((1, 8), np.float32)
    advance(state[0], state[1], *links, state[2], np.zeros(0, np.int64), 1.0, np.arange(2.0))
