"""`afdash.web.wsgi:server` is the application for a WSGI server.

A WSGI server does not say which address it is bound to, so this always asks users to sign in.
"""

import sys

from afdash.web.access.login import access_key
from afdash.web.app import create_app
from afdash.web.config import Config

_config = Config.from_environment()
server = create_app(_config).server
if _config.login and not _config.password:
    print(f"Sign in to afdash at /?token={access_key(_config)}", file=sys.stderr, flush=True)
