"""QRS detection on all leads together, whatever their polarity and scale.

The leads are brought to 100 Hz and scaled to their own nearby waves. A learned network scores every moment, the peaks
of its score are the beats, and each is then timed on the signal itself.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import ndimage, signal

from afdash.atrial import beat_network, filters
from afdash.atrial.beat_network import FS_HZ, STRIDE
from afdash.atrial.qrst.templates import principal_axes

TINY = 1e-20  # keeps 0 / 0 at 0 in single precision
MAX_LEADS = 12
MAP_COMPONENTS = 4  # three for the heart's dipole, and one to spare
MAP_STEP_HZ = 80  # a map's components are found from its differences at this rate, in which the QRS stands out
REFRACTORY_S = 0.2  # no ventricle beats again sooner (Pan and Tompkins 1985)
CONVINCING = 3.0  # log-odds of 20 to 1

# These define the network's input, so a change needs `python -m tools.beats`.
DRIFT_HZ = 1.0
QRS_SAMPLES = 15  # a moving average of this length keeps P and T waves and loses most of a QRS
LEVEL_SAMPLES = 150  # a block of this length holds a beat at 40 a minute
LEVEL_BLOCKS = 15
LEVEL_PERCENTILE = 60
LOWEST_LEVEL = 0.02  # of the lead's highest, so that a lead that has come off is not magnified without end
SIZE_RANGE_MV = (0.03, 1.0)  # from f-waves to an ordinary QRS; beyond this range a wave's size says nothing more

TIMING_SAMPLES = 3.5  # the standard deviation of the window that times a beat: ±2 of them span a wide QRS
TIMING_STEPS = 4
CLEAN_ENERGY = 0.002  # of a QRS's peak: leads with less than this between beats count as equally clean


@dataclass(frozen=True, eq=False)
class Scaled:
    """Leads as the network takes them."""

    waves: np.ndarray  # (n_leads, n_samples); a typical large wave nearby has height 1
    sizes: np.ndarray  # (n_leads, n_frames): that height in mV, on a log scale from -1 to 1
    fs_hz: float  # close to FS_HZ


@dataclass(frozen=True, eq=False)
class Detections:
    """The waves that are QRS complexes if the ventricles are beating."""

    times_s: np.ndarray
    ventricular: np.ndarray  # for each, the log-odds that they are, judged on the few seconds around it


def detection_leads(signals_mv: np.ndarray, fs_hz: float) -> np.ndarray:
    """Return the leads themselves, or for a body-surface map the few combinations of them with the steepest waves.

    Each combination has the size that it has in the lead that shows it best.
    """
    if len(signals_mv) <= MAX_LEADS:
        return signals_mv
    axes = principal_axes(np.diff(signals_mv[:, :: round(fs_hz / MAP_STEP_HZ)]), MAP_COMPONENTS)
    return (axes * np.abs(axes).max(axis=1, keepdims=True)) @ signals_mv


def detect_beats(signals_mv: np.ndarray, fs_hz: float) -> np.ndarray:
    """Return the times of the QRS complexes in (n_leads, n_samples) signals that are known to have some, in seconds."""
    return detect(signals_mv, fs_hz, insist=True).times_s


def detect(signals_mv: np.ndarray, fs_hz: float, insist: bool = False) -> Detections:
    """Find the waves that are more likely beats than not. With `insist`, return the likeliest even if none is."""
    leads = scaled(detection_leads(signals_mv, fs_hz), fs_hz)
    qrs, ventricular = beat_network.scores(beat_network.shipped_weights(), leads.waves, leads.sizes).T
    with_ends = np.pad(qrs, 1, constant_values=-np.inf)
    bar = min(0, qrs.max() - CONVINCING) if insist and leads.waves.any() else 0
    frames = signal.find_peaks(with_ends, height=bar, distance=REFRACTORY_S * FS_HZ / STRIDE)[0] - 1
    times_s = centres(leads.waves, STRIDE * frames) / leads.fs_hz
    apart = np.diff(times_s, prepend=-np.inf) > REFRACTORY_S / 2  # two peaks may have been timed on one QRS
    return Detections(times_s[apart], ventricular[frames[apart]])


def scaled(leads_mv: np.ndarray, fs_hz: float) -> Scaled:
    ratio = Fraction(FS_HZ / fs_hz).limit_denominator(max(40, round(fs_hz / FS_HZ)))
    slow = filters.resample(leads_mv.astype(np.float32), ratio.numerator, ratio.denominator)
    waves = filters.highpass(slow, FS_HZ, DRIFT_HZ).astype(np.float32)
    n_samples = waves.shape[1]
    starts = np.arange(0, max(n_samples - LEVEL_SAMPLES // 2, 1), LEVEL_SAMPLES)
    peaks = np.maximum.reduceat(np.abs(_steep(waves)), starts, axis=1)
    blocks = min(LEVEL_BLOCKS, len(starts))
    levels = ndimage.percentile_filter(peaks, LEVEL_PERCENTILE, (1, blocks), mode="reflect")
    levels = np.maximum(levels, LOWEST_LEVEL * levels.max(axis=1, keepdims=True) + TINY)
    frames = np.arange(0, n_samples, STRIDE)
    levels = np.array([np.interp(frames, starts + LEVEL_SAMPLES / 2, row) for row in levels], dtype=np.float32)
    low, high = np.log(SIZE_RANGE_MV, dtype=np.float32)
    sizes = np.clip((2 * np.log(levels) - low - high) / (high - low), -1, 1)
    return Scaled(waves / levels.repeat(STRIDE, axis=1)[:, :n_samples], sizes, fs_hz * float(ratio))


def _steep(waves: np.ndarray) -> np.ndarray:
    return waves - ndimage.uniform_filter1d(waves, QRS_SAMPLES, axis=1)


def centres(waves: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return the centre of the steep activity around each mark, to a fraction of a sample. Noisy leads count less."""
    offsets = np.arange(-2 * QRS_SAMPLES, 2 * QRS_SAMPLES + 1)
    around = np.clip(samples[:, None] + offsets, 0, waves.shape[1] - 1)
    steep = _steep(waves)
    energy = (steep**2 + np.gradient(steep, axis=1) ** 2)[:, around]
    background = np.sort(energy, axis=-1)[..., len(offsets) // 2, None]
    near = np.abs(offsets) <= QRS_SAMPLES
    pooled, offsets = (energy[..., near] / (background + CLEAN_ENERGY)).sum(axis=0) + TINY, offsets[near]
    shift = np.zeros(len(samples))
    for _ in range(TIMING_STEPS):
        weight = pooled * np.exp(-0.5 * ((offsets - shift[:, None]) / TIMING_SAMPLES) ** 2)
        shift = weight @ offsets / weight.sum(axis=1)
    return np.clip(samples + shift, 0, waves.shape[1] - 1)
