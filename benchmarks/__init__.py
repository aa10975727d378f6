"""Speed and memory benchmarks; run them with `python -m benchmarks`."""
