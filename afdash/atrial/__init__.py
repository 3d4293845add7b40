"""From raw leads to the atrial signal: filters, bad leads, beats and QRST cancellation."""
