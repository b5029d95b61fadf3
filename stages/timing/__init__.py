"""The one timer, lateness, the schedule search and the dispatcher."""
