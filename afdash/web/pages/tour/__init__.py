"""A talk in six steps, from an ECG to the driver on the atria."""
