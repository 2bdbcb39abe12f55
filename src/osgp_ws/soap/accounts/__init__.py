"""Who is calling, and the operations on organisations."""
