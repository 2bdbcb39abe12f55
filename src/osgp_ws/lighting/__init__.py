"""How each relay stands, how it should stand, and what an operator can have the lights do."""
