import gc
import os
from importlib import import_module

from django.conf import settings
from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
application = get_wsgi_application()
# Now, rather than on somebody's first page. None of it is garbage, so no collection need look.
import_module(settings.ROOT_URLCONF)
gc.freeze()
