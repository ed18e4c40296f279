"""Readers of public data sets and of users' own logs."""
