"""The osgp-ws command."""
