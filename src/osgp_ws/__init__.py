"""GXF's ConfigurationManagement and DeviceManagement services. Every module here is private."""
