"""The real settings, in a throwaway home, with a test database that no other run shares."""

import atexit
import os
import secrets
import shutil
import tempfile

for name in [name for name in os.environ if name.startswith("BASEPOINT_")]:
    del os.environ[name]
os.environ["BASEPOINT_HOME"] = tempfile.mkdtemp(prefix="basepoint-test-")
os.environ["BASEPOINT_HTTPS"] = "false"
os.environ["BASEPOINT_REDIS_PREFIX"] = f"basepoint-test-{secrets.token_hex(6)}:"
atexit.register(shutil.rmtree, os.environ["BASEPOINT_HOME"], ignore_errors=True)

from config.settings import *  # noqa: E402

DATABASES["default"]["TEST"] = {"NAME": f"test_basepoint_{secrets.token_hex(6)}"}
DATABASES["default"]["CONN_MAX_AGE"] = 0
# Nothing is sent unless a test asks for the `broker` or `worker` fixture.
BROKER_URL = None
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
