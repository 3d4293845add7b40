"""`python -m benchmarks [NAME...]` prints each benchmark as a ratio to its baseline; exit 1 if one is short."""

import importlib
import sys
from pathlib import Path


def main(names: list[str]) -> int:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"Unknown benchmark {sorted(unknown)[0]!r}; there are: {', '.join(known)}.")
    print("| Benchmark | Measured | Baseline | Ratio | Target | Note |\n|---|---|---|---|---|---|")
    short = False
    for name in names or known:
        for row in importlib.import_module(f"benchmarks.bench_{name}").run():
            ratio = row.baseline / row.value
            missed = bool(ratio < row.target_ratio)
            short |= missed
            print(
                f"| {row.name} | {row.value:.3g} {row.unit} | {row.baseline:.3g} {row.unit}, {row.baseline_name} "
                f"| {ratio:.1f}x | {row.target_ratio:g}x{' MISSED' * missed} | {row.note} |",
                flush=True,
            )
    return int(short)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
