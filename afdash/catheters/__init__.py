"""The atrial rate that catheters inside the heart record, as a reference for the rate on the skin."""
