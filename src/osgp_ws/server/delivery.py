"""How much of what we sent has reached the other end of a TCP connection."""

import socket
import struct
import sys

# tcpi_bytes_acked in Linux's struct tcp_info.
_BYTES_ACKED = struct.Struct("120xQ")


def acknowledged_bytes(connection: socket.socket) -> int:
    """Returns how many bytes the peer has acknowledged since it was opened. Always 0 where the kernel does not tell."""
    if sys.platform != "linux":
        return 0
    info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _BYTES_ACKED.size)
    return int(_BYTES_ACKED.unpack(info.ljust(_BYTES_ACKED.size, b"\0"))[0])
