"""The life of a device: it is added, given rights and keys, registers, is searched for, and is removed."""
