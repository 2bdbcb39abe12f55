"""An example of every operation, with values that the demo accepts, and a SoapUI project that has them all."""
