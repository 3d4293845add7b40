"""From raw leads to the atrial signal: filters, bad leads, beats, QRST cancellation and the rhythm check."""
