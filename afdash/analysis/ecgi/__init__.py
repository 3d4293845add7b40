"""ECG imaging of a recording: its anatomy, its cached stages and its result."""
