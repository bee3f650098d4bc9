"""Run inside the desktop by test_desktop.py."""

import socket

from desktop_driver import finish

finish(lambda: {"interfaces": [name for _, name in socket.if_nameindex()]})
