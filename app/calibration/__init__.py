"""Calibration from recordings, behind `pitchlab calibrate`."""
