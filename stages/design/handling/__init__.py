"""Choose plans, machines and handling equipment together (Sujono and Lashkari)."""
