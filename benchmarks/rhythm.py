"""`ecgjax.classify` on twelve-lead records, one after another, once compiled."""

from measuring import row, side_by_side

import ecgjax
from ecgjax.simulate import simulate_ecg

if __name__ == "__main__":
    records = [simulate_ecg(seed, fs=500) for seed in range(50)]
    (seconds,) = side_by_side([lambda: [ecgjax.classify(r).label for r in records]], 5)
    row("Classify 12 leads × 10 s, compiled", f"{len(records) / seconds:.0f} records/s")
