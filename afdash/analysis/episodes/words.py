"""Episodes in plain words, the same on the page, in the report and on the command line."""

import math

from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode
from afdash.rhythm.features import SHORTEST_S
from afdash.signals import CLOSE_CALL
from afdash.support.wording import count_text, hz_text

KINDS = {"fibrillation": "AF", "flutter": "Flutter"}
_THROUGHOUT = 0.995  # shown as 100%
_ONSETS = {"edge": "under way at the start", "unreadable": "onset unreadable"}
_ENDS = {"edge": "goes on at the end", "unreadable": "end unreadable"}


def length_text(seconds: float) -> str:
    """Write a length of time: to the second below an hour, and to the minute above."""
    if seconds < 59.5:
        return f"{round(seconds, 1 if seconds < 10 else 0):g} s"
    large, small = divmod(round(seconds), 60) if seconds < 3599.5 else divmod(round(seconds / 60), 60)
    units = ("min", "s") if seconds < 3599.5 else ("h", "min")
    return f"{large} {units[0]} {small} {units[1]}" if small else f"{large} {units[0]}"


def burden_text(burden: float) -> str:
    """Write a burden as a percentage. A burden above zero is never rounded to 0%."""
    if math.isnan(burden):
        return "–"
    return "<0.1%" if 0 < burden < 0.001 else f"{burden:.1%}" if 0 < burden < 0.0995 else f"{burden:.0%}"


def rate_text(run: Episode) -> str:
    return f"({hz_text(run.df_hz)})" if run.df_trust == "low" else hz_text(run.df_hz)


def remarks(run: Episode) -> list[str]:
    lost_s = run.duration_s - run.readable_s
    found = [
        "corrected" if run.corrected else "close call" if run.probability < CLOSE_CALL[1] else "",
        _ONSETS.get(run.onset, ""),
        _ENDS.get(run.end, ""),
        f"{length_text(lost_s)} unreadable" if lost_s >= 0.5 else "",
    ]
    return [remark for remark in found if remark]


def verdict(result: EpisodesResult) -> tuple[str, str]:
    """Return a headline without its full stop, and the sentences below it."""
    analysable, brief = length_text(result.analysable_s), result.brief_runs
    if result.duration_s < SHORTEST_S:
        return "This recording is too short to judge", f"A rhythm needs at least {SHORTEST_S:g} s."
    if not result.analysable_s:
        return "Nothing in this recording is readable", "Check its leads, its sampling rate and its unit."
    kinds = {run.kind for run in result.episodes or brief}
    what = "AF or flutter" if len(kinds) > 1 else "flutter" if kinds == {"flutter"} else "AF"
    under = f"under {length_text(result.shortest_s)}"
    if result.too_short:
        seen_s = sum(run.readable_s for run in brief)
        where = "throughout" if seen_s >= _THROUGHOUT * result.analysable_s else f"in {length_text(seen_s)} of"
        return f"{_capital(what)} {where} this short recording", f"Its {analysable} are too few for an episode."
    briefly = f"{count_text(len(brief), 'brief run')} of {under} {'is' if len(brief) == 1 else 'are'} marked too."
    if not result.episodes:
        if brief:
            return f"No episode, but {count_text(len(brief), 'brief run')} of {what}", (
                f"In {analysable} of readable signal, every run lasts {under}."
            )
        return "No AF or flutter was found", f"That holds for {analysable} of readable signal."
    total = length_text(sum(episode.readable_s for episode in result.episodes))
    details = [f"That is {total} of the {analysable} that can be read."]
    if brief:
        details.append(briefly)
    if result.burden >= _THROUGHOUT:
        return f"{_capital(what)} throughout the recording", " ".join(details)
    headline = f"{count_text(len(result.episodes), 'episode')} of {what}, {burden_text(result.burden)} of the time"
    return headline, " ".join(details)


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
