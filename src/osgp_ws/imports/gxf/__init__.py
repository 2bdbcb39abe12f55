"""Moving from GXF: reading its databases, checking the fleet afterwards, and the way back."""
