"""Runs a command in a pseudo-terminal. Standard input is typed into it, and what it shows goes to standard output."""
import fcntl
import os
import pty
import select
import struct
import sys
import termios

child, terminal = pty.fork()
if child == 0:
    fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 160, 0, 0))
    os.execv(sys.argv[1], sys.argv[1:])

while True:
    ready, _, _ = select.select([0, terminal], [], [])
    if 0 in ready:
        os.write(terminal, os.read(0, 4096))
    if terminal in ready:
        try:
            shown = os.read(terminal, 4096)
        except OSError:  # Linux reports EIO once the command has ended.
            break
        if not shown:
            break
        os.write(1, shown)

sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
