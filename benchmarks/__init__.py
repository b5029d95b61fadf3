"""fmsplan against best known values and plain solver models. See README.md."""
