"""QRST cancellation, and how much of the ventricles it leaves."""
