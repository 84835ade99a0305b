"""Real Basepoint processes for tests: the command, and workers."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import psutil
from django.conf import settings
from django.db import connection

COMMAND = Path(sys.executable).with_name("basepoint")


class Basepoint:
    """Runs the installed command in one home. Its database is embedded unless `env` names one."""

    def __init__(self, home, **env):
        self.home = Path(home)
        dropped = ("DATABASE_URL", "REDIS_URL", "DJANGO_SETTINGS_MODULE", "BASEPOINT_HTTPS")
        self.env = {name: value for name, value in os.environ.items() if name not in dropped}
        self.env |= {"BASEPOINT_HOME": str(home), **env}
        self.started = []

    def __call__(self, *arguments, code=0, **options):
        """Run to the end, check the exit code (unless it is None) and return the process."""
        command = [COMMAND, *map(str, arguments)]
        options = {"capture_output": True, "text": True, "timeout": 300, **options}
        done = subprocess.run(command, env=self.env, check=False, **options)
        assert code in (None, done.returncode), f"exit {done.returncode}\n{done.stderr}"
        return done

    def start(self, *arguments, **options):
        """Start in the background. `close` stops whatever is still running."""
        process = subprocess.Popen([COMMAND, *map(str, arguments)], env=self.env, **options)
        self.started.append(process)
        return process

    def close(self):
        for process in self.started:
            process.terminate()
        for process in self.started:
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def database_url():
    """The test database, for another process."""
    each = {name: quote(str(value), safe="") for name, value in connection.settings_dict.items()}
    return "postgres://{USER}:{PASSWORD}@{HOST}:{PORT}/{NAME}".format(**each).replace(":/t", "/t")


def on_test_database():
    """The command, on this test's database, files and broker."""
    home = Path(settings.STORAGES["files"]["OPTIONS"]["location"]).parent
    return Basepoint(home, DATABASE_URL=database_url(), REDIS_URL=settings.BROKER_URL or "")


def wait_for(condition, seconds=90):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting after {seconds} s"
        time.sleep(0.05)
    return value


def processes_of(home):
    """Servers, keepers, workers and web servers all work in their home."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if Path(process.cwd()).is_relative_to(home):
                found.append(process)
    return found


@contextmanager
def local_s3(bucket):
    """Moto's S3 server on loopback, with one bucket. Yields the variables that point to it."""
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        url = "http://{}:{}".format(*server.get_host_and_port())
        keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
        boto3.client("s3", "us-east-1", endpoint_url=url, **keys).create_bucket(Bucket=bucket)
        yield {name.upper(): value for name, value in keys.items()} | {
            "AWS_ENDPOINT_URL": url,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "BASEPOINT_S3_BUCKET": bucket,
        }
    finally:
        server.stop()
