"""The contract's messages as dataclasses, generated from xsd/."""
