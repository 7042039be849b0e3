"""pycrr app: open a study in the browser."""

import argparse
from importlib.util import find_spec

from pycrr.errors import UnsupportedError

_NEEDED = ("starlette", "uvicorn", "python_multipart", "matplotlib")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [FILE...] [--port N] [--no-browser]"
    parser.set_defaults(json=False)
    parser.add_argument("files", nargs="*", metavar="FILE", help="data to open at once")
    parser.add_argument(
        "--port", type=int, default=0, metavar="N", help="the port (default: any that is free)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> int:
    if missing := [name.replace("_", "-") for name in _NEEDED if find_spec(name) is None]:
        raise UnsupportedError(
            f"The app needs the extra `app`. Run: pip install {' '.join(missing)}"
        )
    from pycrr.app.server import serve

    serve(args.files, args.port, browser=not args.no_browser)
    return 0
