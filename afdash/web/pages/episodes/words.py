"""The answer above the timeline, and one run's numbers."""

import math

from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode
from afdash.analysis.episodes.words import KINDS, burden_text, length_text, rate_text, remarks, verdict
from afdash.support.wording import count_text
from afdash.web.parts.answer import Headline, Stat

COLUMNS = ("No.", "Starts", "Lasts", "Rhythm", "Heart", "Atria", "Remarks")


def answer(result: EpisodesResult) -> Headline:
    """Sum up the episodes. While the recording is still being read, give the numbers so far and no verdict."""
    read_s, longest = float(result.course.edges_s[-1]), result.longest
    growing = read_s < result.duration_s
    explain = "The time in episodes, as a share of the readable time."
    brief = f"and {count_text(len(result.brief_runs), 'brief run')}" if result.brief_runs else ""
    stats = [
        Stat("Burden", burden_text(result.burden), f"of {length_text(result.analysable_s)}", explain),
        Stat("Episodes", str(len(result.episodes)), brief or f"of {length_text(result.shortest_s)} or more"),
        Stat(
            "Longest",
            length_text(longest.duration_s) if longest else "–",
            f"from {result.clock.text(longest.start_s)}" if longest else "",
        ),
    ]
    if growing:
        stats = [stat._replace(label=f"{stat.label} so far") for stat in stats]
        text = f"{length_text(read_s)} of {length_text(result.duration_s)} read so far"
        return Headline(text, "These numbers do not speak for the whole recording yet.", stats)
    if result.too_short or not result.analysable_s:
        return Headline(*verdict(result), (), "info" if result.analysable_s else "warn")
    return Headline(*verdict(result), stats)


def bpm_text(rate_bpm: float) -> str:
    return "–" if math.isnan(rate_bpm) else f"{rate_bpm:.0f} bpm"


def cells(result: EpisodesResult, run: Episode, number: int | None) -> tuple[str, ...]:
    """Return one text for each of `COLUMNS`. A brief run has no number."""
    return (
        str(number or "brief"),
        result.clock.text(run.start_s),
        length_text(run.duration_s),
        KINDS[run.kind],
        bpm_text(run.heart_rate_bpm),
        rate_text(run),
        "; ".join(remarks(run)),
    )


def run_stats(result: EpisodesResult, run: Episode, measuring: bool) -> list[Stat]:
    rate = f"{1000 / run.df_hz:.0f} ms, {run.df_trust} trust" if run.df_trust != "none" else "no clear rate"
    return [
        Stat(
            "Starts",
            result.clock.text(run.start_s),
            {"edge": "or earlier", "unreadable": "or earlier"}.get(run.onset, ""),
        ),
        Stat("Ends", result.clock.text(run.end_s), {"edge": "or later", "unreadable": "or later"}.get(run.end, "")),
        Stat("Heart rate", bpm_text(run.heart_rate_bpm), "no beats" if math.isnan(run.heart_rate_bpm) else "mean"),
        Stat(
            "Atrial rate",
            rate_text(run),
            "not measured yet" if measuring and run.df_trust == "none" else rate,
            "The median of ten-second windows, each measured as on the other pages.",
        ),
    ]
