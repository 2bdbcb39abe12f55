"""Manufacturers, models and firmware files. SOAP and the command line both change them through here."""
