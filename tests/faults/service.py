"""A real `basepoint serve` on its own embedded servers, and the means to harm it."""

import json
import re
from contextlib import suppress
from http.client import HTTPConnection

import psutil
import psycopg

from config.home import socket_folder
from tests.processes import wait_for


class Service:
    def __init__(self, basepoint):
        self.basepoint, self.home = basepoint, basepoint.home
        self.log = self.home.with_name("serve.log")
        with self.log.open("w") as log:
            self.process = basepoint.start("serve", "--port", 0, stdout=log, stderr=log)
        self.port = int(wait_for(self._announced)[1])

    def _announced(self):
        assert self.process.poll() is None, self.log.read_text()
        return re.search(r"Basepoint is at http://127\.0\.0\.1:(\d+)/", self.log.read_text())

    def request(self, method, path, body=None, token=""):
        client = HTTPConnection("127.0.0.1", self.port, timeout=60)
        headers = {"Authorization": f"Token {token}", "Content-Type": "application/json"}
        client.request(method, path, body and json.dumps(body), headers)
        with client.getresponse() as response:
            return response.status, json.load(response)

    def health(self):
        return self.request("GET", "/healthz")[1]

    def settle(self):
        """Wait until everything is up and no work is owed."""
        wait_for(lambda: (now := self.health())["status"] == "ok" and not now["waiting_jobs"], 300)

    def connect(self):
        def attempt():
            with suppress(psycopg.OperationalError):
                return psycopg.connect(
                    host=str(socket_folder(self.home)), port=5432, user="postgres"
                )

        return wait_for(attempt)

    def ask(self, query):
        with self.connect() as connection:
            return connection.execute(query).fetchall()

    def worker(self):
        def find():
            with suppress(psutil.Error):
                children = psutil.Process(self.process.pid).children()
                return next((each for each in children if each.cmdline()[-1:] == ["worker"]), None)

        return wait_for(find)

    def server(self, name):
        return psutil.Process(int((self.home / f"run/{name}.server").read_text()))


def kill(process):
    """SIGKILL, for it and all its children."""
    family = [process, *process.children(recursive=True)]
    for each in family:
        with suppress(psutil.NoSuchProcess):
            each.kill()

    def dead(each):
        with suppress(psutil.NoSuchProcess):
            return not each.is_running() or each.status() == psutil.STATUS_ZOMBIE
        return True

    wait_for(lambda: all(map(dead, family)))
