"""The estimators of Marques et al. and Cabasson et al., as published, and what they share."""
