"""One module per format of recording, and the rules that finish every draft: rate, units, kinds of channel."""
