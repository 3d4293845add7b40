"""Whether AF and flutter are told from other rhythms: in short ECGs, and through Holters."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import wfdb
from scipy.ndimage import binary_opening

import afdash
from afdash.analysis.prepare import prepare
from afdash.signals import CLOSE_CALL
from testkit.evidence.intervals import Figure, share, statistic
from testkit.evidence.page import Headline, Part, Table, counted
from testkit.evidence.records import MITDB, Data, Record, read_table

LEARNED = "The model learned on other patients"
SHAPED = f"no. {LEARNED}. An earlier fit's errors here were seen, but no feature or limit was chosen on them"
SHAPED_EPISODES = (
    f"partly. {LEARNED}, but an earlier fit took an artefact in one lead of record 101 for flutter, so tremor was "
    "added to the simulations, with two features"
)
SHORTEST_EPISODE_S = 30
BRIEF_S = 3.0
CHANCES = (0, 0.05, CLOSE_CALL[0], 0.5, CLOSE_CALL[1], 0.95, 1)
GROUPS = {"AF": "AF", "flutter": "Flutter", "other": "Other rhythms", "noisy": "Too noisy to label"}


def _irregularity(beats_s: np.ndarray) -> float:
    intervals_s = np.diff(beats_s)
    return float(np.median(np.abs(np.diff(intervals_s))) / np.median(intervals_s)) if len(intervals_s) > 1 else 0.0


def short(data: Data) -> Iterator[Part]:
    folder, cache = data.folder("rhythms"), afdash.Cache(memory_mb=0)
    labels = read_table(folder / "labels.csv")
    rows = []
    for label in labels:
        recording = afdash.read_recording(folder / f"{label['record']}.hea")
        result = afdash.analyse_df(recording, cache=cache)
        middle = (recording.signals_mv.shape[1] - (length := round(BRIEF_S * recording.fs_hz))) // 2
        brief = replace(recording, signals_mv=recording.signals_mv[:, middle : middle + length])
        chances = result.rhythm.probability, prepare(brief, afdash.Settings(), cache).rhythm.probability
        rated = not np.isnan(result.methods["auto"].df_hz)
        rows.append((result.rhythm.fibrillatory, rated, *np.nan_to_num(chances), _irregularity(result.beats_s)))
    called, rated, chance, brief_chance, irregularity = np.array(rows).T
    group, detail, names = (np.array([label[key] for label in labels]) for key in ("rhythm", "detail", "record"))
    truth, judged = np.isin(group, ("AF", "flutter")), group != "noisy"
    limit = max(irregularity, key=lambda limit: np.mean(((irregularity > limit) == truth)[judged]))
    irregular = irregularity > limit

    chosen = {title: group == name for name, title in GROUPS.items()}
    chosen["Of the others, sinus tachycardia"] = np.isin(detail, ("sinus tachycardia", "STACH"))
    answers = (called, rated, brief_chance > 0.5, irregular)
    cases = f"{len(labels)} ECGs of 1 or 12 leads and 9 to 60 s, each counted as one patient"
    shares = [
        (title, among.sum(), *(share(a[among], names[among]) for a in answers)) for title, among in chosen.items()
    ]
    right, *_, by_pulse = rights = [share((answer == truth)[judged], names[judged]) for answer in answers]
    yield Table(
        ("Labelled", "ECGs", "Called AF or flutter", "Given a rate", f"Called so from {BRIEF_S:g} s", "Baseline"),
        [*shares, ("Right, of all but the noisy", judged.sum(), *rights)],
        cases,
        f"a pulse that changes by over {limit:.0%} from beat to beat, which is the best such limit on these very ECGs",
        SHAPED,
    )
    yield Headline("AF or flutter told from other rhythms", right, by_pulse, "an irregular pulse", "no", "ECGs")

    def came_true(chances: np.ndarray, band: int) -> str:
        among = judged & (np.digitize(chances, CHANCES[1:-1]) == band)
        return f"{share(truth[among], names[among])} of {among.sum()}"

    def brier(chances: np.ndarray) -> Figure:
        return statistic(np.mean, ((chances - truth) ** 2)[judged], names[judged], 3)

    bands = [
        (f"{low:.0%} to {high:.0%}", came_true(chance, band), came_true(brief_chance, band))
        for band, (low, high) in enumerate(pairwise(CHANCES))
    ]
    yield Table(
        ("`rhythm_probability`", "Were AF or flutter: whole ECGs", f"Their middle {BRIEF_S:g} s"),
        [*bands, ("Brier score", brier(chance), brier(brief_chance))],
        f"The {judged.sum()} of these ECGs that could be labelled",
        f"always answering the share of AF and flutter has a Brier score of {truth[judged].var():.3f}",
        SHAPED,
    )


def _seconds(record: Record) -> tuple[int, int, int, int]:
    """Seconds of AF or flutter that were found and in all; then of other rhythms, called so and in all."""
    notes = wfdb.rdann(str(record.header.with_suffix("")), "atr")
    result = afdash.analyse_episodes(afdash.read_recording(record.header)).to_json()
    truth, found = np.zeros((2, int(result["duration_s"])), dtype=bool)
    for sample, note in zip(notes.sample, notes.aux_note, strict=True):
        if note.startswith("("):
            truth[int(sample / notes.fs) :] = note.strip("\0") in ("(AFIB", "(AFL")
    for episode in result["episodes"]:
        found[round(episode["start_s"]) : round(episode["end_s"])] = True
    lasting = binary_opening(truth, np.ones(SHORTEST_EPISODE_S))  # briefer runs count neither way
    return np.sum(found & lasting), lasting.sum(), np.sum(found & ~truth), np.sum(~truth)


def episodes(data: Data) -> Iterator[Part]:
    sets = {"MIT-BIH Arrhythmia": data.records("mitdb", MITDB)}
    if folder := data.optional_folder("episodes"):
        for title, pattern in (("MIT-BIH AF, around onsets and ends", "afdb_*"), ("MIMIC bedside monitors", "mimic_*")):
            sets[title] = [Record(header) for header in sorted(folder.glob(f"{pattern}.hea"))]
    source = np.array([title for title, records in sets.items() for _ in records])
    records = [record for records in sets.values() for record in records]
    hits, af, false, other = np.array([_seconds(record) for record in records]).T
    patients = np.array([record.patient for record in records])

    def right(among: np.ndarray) -> Figure:
        return share((hits + other - false)[among], patients[among], (af + other)[among])

    def row(title: str, among: np.ndarray) -> tuple[object, ...]:
        found = share(hits[among], patients[among], af[among], 1)
        spared = share((other - false)[among], patients[among], other[among], 1)
        return title, f"{af[among].sum() / 60:.0f}", found, f"{other[among].sum() / 60:.0f}", spared, right(among)

    never = share(other, patients, af + other)
    yield Table(
        ("Records", "Minutes of AF or flutter", "Sensitivity", "Other minutes", "Specificity", "Time called right"),
        [*(row(title, source == title) for title in sets), row("All", source != "")],
        counted(len(records), "records", patients),
        f"never finding AF has no sensitivity and full specificity, and is right for {never.value:.0%} of the time",
        SHAPED_EPISODES,
    )
    yield Headline("Holter and monitor time rightly called AF or not", right(source != ""), never, "never AF", "partly")
