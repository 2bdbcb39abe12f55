"""SOAP on the wire: envelopes, attachments, the contract, the codec and faults."""
