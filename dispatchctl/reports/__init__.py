"""The intervention report of the 2021 circular: its form, its rules, and its ways out."""
