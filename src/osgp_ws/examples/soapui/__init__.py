"""The SoapUI project."""
