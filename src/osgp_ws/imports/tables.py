"""What earlier imports from GXF have seen."""

from sqlalchemy import Column, Table, Text

from osgp_ws.store.tables.columns import metadata, required

# What GXF held of each thing when it was last imported, as JSON. It tells a change here from one there.
gxf_memory = Table(
    "gxf_memory",
    metadata,
    *(Column(name, Text, primary_key=True) for name in ("kind", "name")),
    required("content", Text),
)
