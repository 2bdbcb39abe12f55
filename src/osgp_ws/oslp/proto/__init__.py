"""OSLP's message definitions, and the modules generated from them."""
