"""The SOAP edge: the only importer of Spyne."""
