"""`python app.py` serves the dashboard; `app:server` is the application for a WSGI server."""

import sys

from afdash.cli.main import main
from afdash.web.app import create_app
from afdash.web.config import Config

if __name__ == "__main__":
    sys.exit(main(["serve", *sys.argv[1:]]))

server = create_app(Config()).server
