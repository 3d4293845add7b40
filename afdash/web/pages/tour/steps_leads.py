"""The steps that need only a few leads: the f-waves on paper, phase breaks, and termination."""

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.maps import method_map
from afdash.analysis.prepare import Prepared, prepare
from afdash.analysis.settings import Settings
from afdash.analysis.termination.analyse import analyse_termination
from afdash.analysis.termination.words import VERDICT_LABELS
from afdash.frequency.published.fft_raw import amplitude_spectrum
from afdash.frequency.registry import estimator
from afdash.signals import AtrialSignals
from afdash.storage.demos import AF_MINUTE, DEMOS, TWELVE_LEADS, demo_recording
from afdash.studies import phase_breaks
from afdash.support.wording import hz_text, interval_text
from afdash.termination.bidomain import level_band_hz
from afdash.web.figures.paper import Paper
from afdash.web.figures.strips import Row, Series, Strips, limits_around, signal
from afdash.web.figures.theme import Theme
from afdash.web.pages.paper.figures import findings, window_sheet
from afdash.web.pages.tour.slide import Slide, Step
from afdash.web.parts.answer import Stat

_LEAD = "V1"
_BREAK_EVERY_S = phase_breaks.BREAK_EVERY / phase_breaks.FS_HZ
_SHOWN_S = 4.0
_SHOWN_HZ = (4.0, 9.0)


def _twelve_leads(cache: Cache) -> tuple[Prepared, int]:
    prepared = prepare(demo_recording(TWELVE_LEADS), Settings(), cache)
    return prepared, prepared.atrial.lead_names.index(_LEAD)


def _on_paper(cache: Cache, _theme: Theme) -> Slide:
    (prepared, lead), settings = _twelve_leads(cache), Settings()
    method, whole = method_map(prepared, "auto", settings, cache), (0.0, prepared.recording.duration_s)
    rows, found = range(prepared.recording.n_leads), method.estimate
    sheet = {**window_sheet(prepared, rows, whole), **findings(prepared, [method], rows, whole, settings, cache)}
    assert found.lead_interval_hz is not None
    lead_hz, (low_hz, high_hz) = found.lead_df_hz[lead], found.lead_interval_hz[lead]
    stats = [
        Stat(f"f-waves in {_LEAD}", hz_text(lead_hz), interval_text((low_hz, high_hz))),
        Stat("One cycle", f"{1000 / lead_hz:.0f} ms", f"{60 * lead_hz:.0f} a minute"),
    ]
    return Slide(stats, [Paper({**sheet, "lead": _LEAD}, settings={"march": "lead"})])


def _with_breaks(cache: Cache, theme: Theme) -> Slide:
    """Inverting a wave shifts its phase by half a period, the paper's largest break, and keeps its rate."""
    (prepared, lead), settings = _twelve_leads(cache), Settings()
    whole, fs_hz = prepared.atrial.signals_mv[lead], prepared.atrial.fs_hz
    broken = whole * (-1) ** (np.arange(len(whole)) / fs_hz // _BREAK_EVERY_S)
    breaks_s, limits = np.arange(_BREAK_EVERY_S, _SHOWN_S, _BREAK_EVERY_S), limits_around(whole, broken)
    marks = Series("Break", np.full(len(breaks_s), 0.92 * limits[1]), theme.mark, breaks_s, symbol="triangle", radius=5)
    rates_hz: dict[str, list[float]] = {"fft-raw": [], "wa-cycle": [], "median-ssa": []}
    waves, spectra = [], []
    for title, values, more in (
        (f"The f-waves of {_LEAD}", whole, []),
        ("The same, with phase breaks", broken, [marks]),
    ):
        for name, found in rates_hz.items():
            alone = AtrialSignals.from_array(values, fs_hz)
            found.append(float(estimator(name).estimate(alone, settings.group(name)).lead_df_hz[0]))
        waves.append(Row(title, "", "mV", limits, [signal(title, values, 0, fs_hz, theme.accent), *more]))
        freqs_hz, (amplitude,) = amplitude_spectrum(1000 * values[None], fs_hz, settings.group("fft-raw"))
        top = 1.12 * float(amplitude.max())
        lines = [
            Series("Amplitude", amplitude, theme.accent, freqs_hz),
            Series("", np.array([0, top]), theme.series[2], np.full(2, rates_hz["wa-cycle"][-1]), dashed=True),
            Series(
                "FFT's peak",
                amplitude.max(keepdims=True),
                theme.mark,
                np.array(rates_hz["fft-raw"][-1:]),
                symbol="circle",
                radius=5,
            ),
        ]
        spectra.append(Row("Its spectrum", "the dashed line is the cycle average", "µV", (0, top), lines))
    stats = [
        Stat(estimator(name).label, hz_text(after), f"was {hz_text(before)}")
        for name, (before, after) in rates_hz.items()
    ]
    return Slide(stats, [Strips(waves, (0, _SHOWN_S), theme), Strips(spectra, _SHOWN_HZ, theme, ("Frequency", "Hz"))])


def _two_minutes(cache: Cache, theme: Theme) -> Slide:
    stats, pictures = [], []
    for name, demo in (("Slow AF", AF_MINUTE), ("Fast AF", "demo-non-terminating")):
        result = analyse_termination(demo_recording(demo), cache=cache)
        assert result.published and result.published_prediction
        published, found = result.published, result.published.bidomain
        band = "Its {:g}–{:g} Hz wavelet band".format(*level_band_hz(found.level))
        signals = (
            (DEMOS[demo].title, f"lead {published.lead}", published.ecg_mv, theme.text),
            ("Its atrial signal", f"peak at {hz_text(found.fp_hz)}", published.atrial_mv, theme.accent),
            (band, f"sample entropy {found.sampen_time:.3f}", found.band_mv, theme.series[2]),
        )
        rows = [
            Row(
                title,
                detail,
                "mV",
                limits_around(mv[-round(_SHOWN_S * len(mv) / result.duration_s) :]),
                [signal(title, mv, 0, len(mv) / result.duration_s, colour)],
            )
            for title, detail, mv, colour in signals
        ]
        pictures.append(Strips(rows, (result.duration_s - _SHOWN_S, result.duration_s), theme))
        stats.append(Stat(name, VERDICT_LABELS[result.published_prediction], "by the published rule"))
    return Slide(stats, pictures)


PAPER = Step(
    "How fast do the atria fire? Count the f-waves",
    "A twelve-lead ECG",
    "With the ventricles' beats cancelled, the atria are left: the lowest row. The calipers march along it at the rate "
    "measured in that lead.",
    "Other leads see other parts of the atria, which fire more slowly here.",
    _on_paper,
    "/",
    TWELVE_LEADS,
)
BREAKS = Step(
    "When the rhythm stumbles, the spectrum's peak misleads",
    "Cabasson et al.",
    f"Here the same waves are turned over every {_BREAK_EVERY_S:.1f} s. Their rate is unchanged, but the peak splits. "
    "Counting cycle by cycle is far less upset.",
    "This is the paper's largest break, every time. Random breaks move the peak less.",
    _with_breaks,
    "/lab",
    TWELVE_LEADS,
    {"study": "cabasson"},
)
TERMINATION = Step(
    "Before AF stops, it grows slower and more regular",
    "Alcaraz and Rieta",
    "Sample entropy measures disorder in the wavelet band of the f-waves. Their rule judges the last minute by two "
    "such entropies and the peak.",
    "These minutes were made to resemble each kind. On real Holters the peak alone did as well.",
    _two_minutes,
    "/termination",
    AF_MINUTE,
)
