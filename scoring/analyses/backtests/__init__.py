"""Running a model over past rounds, on only what was known at each deadline."""
