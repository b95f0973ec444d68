"""The soak test: a long run of random faults under CPU load."""
