"""The active-SLAM benchmark: its rules, its scoring by the truth, and its oracle."""
