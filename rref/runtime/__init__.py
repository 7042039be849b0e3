"""What a port imports if some of its lines are still R. Other ports need only pycrr."""

from rref.runtime.port import Port

__all__ = ["Port"]
