"""Whether a recording shows atrial fibrillation or flutter."""
