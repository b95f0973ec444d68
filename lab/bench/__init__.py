"""The benchmark. __main__ lists its parts; cpu, pauses and plot are their helpers."""
