"""`python app.py` serves the dashboard, as `afdash` does; `app:server` is the application for a WSGI server."""

import sys

if __name__ == "__main__":
    from afdash.cli.main import main

    sys.exit(main(["serve", *sys.argv[1:]]))
elif __name__ != "__mp_main__":  # the name under which a batch's worker process imports this file
    from afdash.web.wsgi import server as server
