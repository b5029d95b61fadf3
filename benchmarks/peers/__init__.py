"""Plain HiGHS and CP-SAT models, written from the case alone. They share nothing with the stages."""
