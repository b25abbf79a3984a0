"""Wave delineation: where P, QRS and T start and end (Malina 2021)."""
