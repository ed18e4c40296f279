"""`pitchlab evaluate`: a policy on the active-SLAM benchmark."""
