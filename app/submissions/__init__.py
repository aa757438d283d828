"""From a body's bytes to what is stored of it, and from that to a task again.

No HTTP and no database: this runs in child processes, and in the command line.
"""
