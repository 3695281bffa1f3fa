"""The methods behind `calibrate`."""
