"""What the tests, the validation and the benchmarks share: known signals, plain oracles and a browser driver."""
