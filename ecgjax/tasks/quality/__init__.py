"""Signal quality: which stretches can be trusted (Koleda 2023)."""
