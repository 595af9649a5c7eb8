"""The measurements behind docs/results.md. `make paper` runs them all."""
