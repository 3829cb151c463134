"""Counts and means of a cohort, for groups that are large enough to hide a patient in."""
