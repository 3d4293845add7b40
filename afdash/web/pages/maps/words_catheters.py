"""What the page and the report say of the catheters."""

import math
from dataclasses import replace

from afdash.analysis.catheters import Catheters, rhythm_of
from afdash.catheters.rate import AGREEMENT_HZ, CatheterRate
from afdash.support.wording import hz_text
from afdash.web.parts.answer import Headline, Stat

HEADER = ("Channel", "DF (Hz)", "Cycle (ms)", "Quality (0 to 1)", "Remarks")
METHOD = (
    "Each channel is band-passed at 40-250 Hz, rectified and low-passed at 20 Hz. The catheters' rate is the median "
    "DF of the clear channels. A catheter sees one site, and the skin all of the atria."
)
CITATION = "Botteron GW, Smith JM. IEEE Trans Biomed Eng 1995;42:579-586."
_NOTABLE_SPREAD_HZ = 1.5 * AGREEMENT_HZ  # a choice of wording: a smaller range of rates is not mentioned


def beside(answer: Headline, skin_hz: float, found: Catheters | None) -> Headline:
    """Add to the skin's answer the catheters' rate, and how the two compare."""
    if found is None:
        return answer
    rate, difference_hz = found.rate, found.rate.df_hz - skin_hz
    if not rate.clear:
        sentence = ""
    elif math.isnan(skin_hz):
        sentence = f"The catheters record {hz_text(rate.df_hz)}."
    elif abs(difference_hz) <= AGREEMENT_HZ:
        sentence = f"The catheters agree, at {hz_text(rate.df_hz)}."
    else:
        which = "faster" if difference_hz > 0 else "slower"
        sentence = f"The catheters record {hz_text(rate.df_hz)}, which is {hz_text(abs(difference_hz))} {which}."
    detail = " ".join(filter(None, [answer.detail, sentence, _spread(rate)]))
    return replace(answer, detail=detail, stats=[*answer.stats, _stat(rate)])


def alone(found: Catheters) -> Headline:
    rate, lacking = found.rate, "There is no lead on the skin to compare with."
    if not rate.clear:
        return Headline("No clear atrial rate on the catheters", f"{rhythm_of(rate).reason} {lacking}", tone="warn")
    text = f"At the catheters the atria fire at {hz_text(rate.df_hz)}, once every {1000 / rate.df_hz:.0f} ms"
    fastest = max(rate.clear, key=lambda channel: channel.df_hz)
    stats = [
        _stat(rate),
        Stat("Fastest channel", hz_text(fastest.df_hz), fastest.name),
        Stat(
            "Quality", f"{rate.quality:.2f}", "0 to 1", "How regular the clear channels are, and how well they agree."
        ),
    ]
    return Headline(text, " ".join(filter(None, [rhythm_of(rate).reason, _spread(rate), lacking])), stats)


def rows(rate: CatheterRate) -> list[list[str]]:
    """The DF of a channel that is not clear is put in brackets."""
    table = []
    for channel in rate.channels:
        pattern = "–" if math.isnan(channel.df_hz) else "{}" if channel.clear else "({})"
        numbers = [pattern.format(text) for text in (f"{channel.df_hz:.2f}", f"{1000 / channel.df_hz:.0f}")]
        remarks = filter(None, [channel.reason, "ventricular beats removed" if channel.far_field else ""])
        table.append([channel.name, *numbers, f"{channel.quality:.2f}", "; ".join(remarks)])
    return table


def _stat(rate: CatheterRate) -> Stat:
    clear = f"{len(rate.clear)} of {len(rate.channels)} channels clear"
    return Stat("Catheters", hz_text(rate.df_hz), clear, f"Their quality is {rate.quality:.2f} (0 to 1). {METHOD}")


def _spread(rate: CatheterRate) -> str:
    rates_hz = [channel.df_hz for channel in rate.clear] or [0]
    if max(rates_hz) - min(rates_hz) < _NOTABLE_SPREAD_HZ:
        return ""
    return f"Their channels range from {min(rates_hz):.1f} to {hz_text(max(rates_hz))}."
