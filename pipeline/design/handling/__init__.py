"""The handling study: plans, machines and handling equipment, by cost and compatibility."""
