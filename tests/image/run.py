"""For scripts/test-image: runs the image and the installed package as a container engine would.

buildah's chroot isolation has no process 1, so each run gets its own process and mount namespaces here.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import unittest
import urllib.request
from pathlib import Path

INSPECTION, IMAGE, PACKAGE = map(Path, sys.argv[1:4])
CONFIG = json.loads(INSPECTION.read_text())["Docker"]["config"]
ENVIRONMENT = dict(each.split("=", 1) for each in CONFIG["Env"])
CHROOT = [shutil.which("chroot"), f"--userspec={CONFIG['User']}"]

# For each call it leaves an orphan in a session of its own, which says when it has run.
WORKER = """
while read -r request; do
  id=${request#*'"id":'}
  (setsid sh -c 'sleep 0.1; touch /tmp/orphan-ran' &)
  sleep 0.5
  echo '{"jsonrpc":"2.0","id":'"${id%%[,\\}]*}"',"result":"mounted"}'
done
"""


def eventually(probe):
    deadline = time.monotonic() + 30
    while not (value := probe()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def children_of(pid):
    return [int(child) for tasks in Path(f"/proc/{pid}/task").glob("*/children") for child in tasks.read_text().split()]


def process_one(run):
    return children_of(run.pid)[0]


def end(run):
    if run.poll() is None:
        os.kill(process_one(run), signal.SIGKILL)
    run.wait()


def is_healthy(**variables):
    command = [*CHROOT, IMAGE, *CONFIG["Healthcheck"]["Test"][1:]]
    return subprocess.run(command, env=ENVIRONMENT | variables, capture_output=True).returncode == 0


def call(method, params, port=8080):
    body = json.dumps({"params": params}).encode()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}/rpc/{method}", body, timeout=30) as response:
        return json.load(response)["result"]


class Shipped(unittest.TestCase):
    def start(self, root, command):
        """Returns a process whose only child is process 1, and which ends with that one's status."""
        devices = ["sh", "-c", 'mount --bind /dev "$0/dev" && exec "$@"', root]
        unshare = [shutil.which("unshare"), "--pid", "--fork", f"--mount-proc={root}/proc"]
        run = subprocess.Popen([*unshare, *devices, *CHROOT, root, *command], env=ENVIRONMENT, stdout=subprocess.DEVNULL)
        self.addCleanup(end, run)
        return run

    def stop(self, run):
        os.kill(process_one(run), signal.SIGTERM)
        self.assertEqual(run.wait(30), 0)

    def mount_config(self, files):
        folder = IMAGE / "etc/rpcgate"
        folder.mkdir()
        self.addCleanup(shutil.rmtree, folder)
        for name, text in files.items():
            (folder / name).write_text(text)

    def test_image_serves_the_demo_without_root_and_reports_its_health(self):
        self.assertFalse(is_healthy())
        run = self.start(IMAGE, CONFIG["Entrypoint"])
        eventually(is_healthy)
        self.assertEqual(call("math.add", {"a": 1, "b": 2}), 3)
        self.assertEqual(Path(f"/proc/{process_one(run)}").stat().st_uid, 65532)
        self.stop(run)

    def test_image_serves_a_mounted_config_and_reaps_orphans(self):
        config = {
            "listeners": [{"url": "http://0.0.0.0:9000"}],
            "upstreams": {"shell": {"dialect": "jsonrpc", "command": ["bash", "worker.sh"]}},
            "routes": [{"match": "*", "upstream": "shell"}],
        }
        self.mount_config({"rpcgate.yaml": json.dumps(config), "worker.sh": WORKER})
        run = self.start(IMAGE, CONFIG["Entrypoint"])
        eventually(lambda: is_healthy(RPCGATE_HEALTH_PORT="9000"))
        self.assertEqual(call("anything", {}, 9000), "mounted")
        eventually((IMAGE / "tmp/orphan-ran").exists)
        eventually(lambda: len(children_of(process_one(run))) == 1)
        self.stop(run)

    def test_image_refuses_a_misnamed_config(self):
        self.mount_config({"rpcgate.yml": ""})
        run = self.start(IMAGE, CONFIG["Entrypoint"])
        self.assertEqual(run.wait(30), 2)

    def test_package_runs_the_demo(self):
        run = self.start(PACKAGE, ["rpcgate", "demo"])
        eventually(is_healthy)
        self.assertEqual(call("math.add", {"a": 1, "b": 2}), 3)
        self.assertTrue((PACKAGE / "usr/lib/systemd/system/rpcgate.service").exists())
        self.stop(run)


subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
unittest.main(argv=sys.argv[:1], verbosity=2)
