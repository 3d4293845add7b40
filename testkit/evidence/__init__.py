"""What the validation is built from: intervals, patient records, test signals, and the page that it writes."""
