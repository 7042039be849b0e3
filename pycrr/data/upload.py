"""A file that is held in memory."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Upload:
    """A file's name and bytes. `pycrr.read` takes one, or several, wherever it takes a path.

    The name appears in messages, and names a list or a copy. It is never opened.

    Examples
    --------
    >>> pycrr.read(Upload("cases.csv", b"A,B,n\\n1,0,7\\n0,1,5\\n1,1,2\\n")).source
    'cases.csv'
    """

    name: str
    content: bytes = field(repr=False)
