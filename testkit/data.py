"""Where the reference recordings are. docs/validation.md lists them."""

from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
