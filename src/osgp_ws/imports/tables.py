"""What earlier imports from GXF have seen."""

from sqlalchemy import Column, Table, Text

from osgp_ws.store.tables.columns import metadata, required

# What GXF held of each item when it was last imported, as JSON. It tells a change made here from one in GXF.
gxf_memory = Table(
    "gxf_memory",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    required("content", Text),
)
