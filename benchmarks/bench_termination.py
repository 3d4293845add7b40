"""Sample entropy against antropy, and one record from signal to verdict."""

import antropy

from afdash.analysis.termination.analyse import analyse_termination
from afdash.atrial.filters import resample
from afdash.io.recordings.read import read_recording
from afdash.termination.bidomain import detail
from afdash.termination.demos import DEMOS
from afdash.termination.entropy import sample_entropy
from benchmarks.harness import Row, best_time


def run() -> list[Row]:
    recording = read_recording(DEMOS["non-terminating"].path)
    published = analyse_termination(recording).published
    assert published is not None
    block, _ = detail(resample(published.atrial_mv, 1024, round(published.fs_hz)), "bior4.4", 7)
    theirs: list[float] = []
    baseline_s = best_time(lambda: theirs.append(antropy.sample_entropy(block, 2, 0.25 * block.std())), 2)
    return [
        Row(
            f"Sample entropy of a {len(block):,}-sample block signal",
            best_time(lambda: sample_entropy(block)),
            baseline_s,
            "antropy",
            target_ratio=50,
            note=f"results differ by {abs(sample_entropy(block) - theirs[0]):.0e}",
        ),
        Row(
            "Termination of a two-lead minute, warm, no cache",
            best_time(lambda: analyse_termination(recording)),
            1,
            "budget",
        ),
    ]
