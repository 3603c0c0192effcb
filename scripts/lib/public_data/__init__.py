"""Fetches the public recordings that the benchmarks and the training use, and lays them out for those."""
