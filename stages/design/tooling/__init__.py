"""Place tools in magazines so that a period's parts travel least (Koşucuoğlu 2009)."""
