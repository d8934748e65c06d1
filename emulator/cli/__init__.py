"""The commands `coopnc` and `coopnc-channel`."""
