"""Making rare arrhythmias from common ones, and testing whether it helps (Šandová 2022)."""
