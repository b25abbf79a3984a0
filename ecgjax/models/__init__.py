"""Flax Linen modules. Each is called as `(signal, train=False)` on `(batch, time, lead)`."""
