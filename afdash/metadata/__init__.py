"""What is known about a recording besides its samples: its clock, lead names, labels and corrections."""
