"""Containers without an engine: this machine's programs, in namespaces and on a private network.

Each has the user, mounts, environment and host name that its description gives it. Nothing in the
lab can reach the machine's own network, or be reached from it.
"""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import TracebackType
from typing import Self

from common import DEPLOY, DEZENT, PATIENCE_S, PROJECT, Failed, eventually, run

NOBODY = 65_534


@dataclass(frozen=True)
class Mount:
    source: Path
    target: str
    is_read_only: bool = False


@dataclass(frozen=True)
class Container:
    # Containers on one host share its network, as in a pod.
    host: str = ""
    entrypoint: tuple[str, ...] = ()
    command: tuple[str, ...] = ()
    user: int = 0
    workdir: str = "/"
    is_read_only: bool = False
    env: dict[str, str] = field(default_factory=dict)
    mounts: tuple[Mount, ...] = ()


def dezent_image() -> Container:
    """What the Dockerfile's last stage says about running."""
    stage = (DEPLOY / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    said = {word: rest for word, _, rest in (line.partition(" ") for line in stage.splitlines())}
    return Container(
        entrypoint=tuple(json.loads(said["ENTRYPOINT"])),
        command=tuple(json.loads(said["CMD"])),
        user=int(said["USER"].partition(":")[0]),
        workdir=said["WORKDIR"],
    )


def postgres_image() -> Container:
    """Takes the variables and the volume of the official image."""
    start = """
        data=/var/lib/postgresql/data
        echo "$POSTGRES_PASSWORD" >/tmp/password
        [ -f $data/PG_VERSION ] || {
            initdb -D $data -U "$POSTGRES_USER" --pwfile=/tmp/password -A scram-sha-256 --no-sync
            echo 'host all all all scram-sha-256' >>$data/pg_hba.conf
            echo "CREATE DATABASE $POSTGRES_USER" | postgres --single -D $data postgres
        }
        exec postgres -D $data -h 0.0.0.0 -k /tmp -c fsync=off
    """
    return Container(entrypoint=("sh", "-euc", start), user=NOBODY)


class Running:
    def __init__(self, command: list[str], log: Path) -> None:
        self.log = log
        reading, writing = os.pipe()
        at = command.index("bwrap") + 1
        command = [*command[:at], "--info-fd", str(writing), *command[at:]]
        with log.open("ab") as out:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=out, stderr=out, pass_fds=[writing]
            )
        os.close(writing)
        with open(reading) as info:
            self.pid: int = json.load(info)["child-pid"]

    def wait(self) -> None:
        """Needs a clean exit."""
        if self.process.wait(PATIENCE_S) != 0:
            raise Failed(f"{self.log.stem} failed:\n{self.log.read_text()}")

    def stop(self) -> None:
        os.kill(self.pid, signal.SIGTERM)
        self.wait()

    def kill(self) -> None:
        if self.process.poll() is None:
            os.kill(self.pid, signal.SIGKILL)
            self.process.wait()


class Lab:
    def __enter__(self) -> Self:
        self.dir = Path(tempfile.mkdtemp(prefix="dezent-lab-"))
        self._hosts: dict[str, str] = {}
        self._running: list[Running] = []
        self._switch = self.dir.name
        (self.dir / "hosts").write_text("127.0.0.1 localhost\n")
        (self.dir / "hosts").chmod(0o644)
        run("ip", "netns", "add", self._switch)
        run("ip", "-n", self._switch, "link", "add", "switch", "up", "type", "bridge")
        return self

    def __exit__(
        self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None
    ) -> None:
        for running in reversed(self._running):
            running.kill()
        for log in sorted(self.dir.glob("*.log")) if kind else []:
            print(f"--- {log.stem} ---", *log.read_text().splitlines()[-25:], sep="\n")
        for namespace in [*self._hosts.values(), self._switch]:
            run("ip", "netns", "delete", namespace)
        shutil.rmtree(self.dir)

    def on(self, host: str) -> list[str]:
        """The words that run a program on `host`, which is made if it is new."""
        if host not in self._hosts:
            number, namespace = len(self._hosts) + 1, f"{self._switch}-{host}"
            run("ip", "netns", "add", namespace)
            self._hosts[host] = namespace
            cable = f"link add port{number} up master switch type veth peer eth0 netns {namespace}"
            run("ip", "-n", self._switch, *cable.split())
            up = f"address add 192.0.2.{number}/24 dev eth0\nlink set eth0 up\nlink set lo up\n"
            run("ip", "-n", namespace, "-batch", "-", stdin=up)
            with (self.dir / "hosts").open("a") as hosts:
                hosts.write(f"192.0.2.{number} {host}\n")
        return ["ip", "netns", "exec", self._hosts[host]]

    def volume(self, name: str, owner: int) -> Path:
        path = self.dir / "volumes" / name
        if not path.exists():
            path.mkdir(mode=0o700, parents=True)
            os.chown(path, owner, owner)
        return path

    def start(self, name: str, container: Container) -> Running:
        self._running.append(Running(self._command(container), self.dir / f"{name}.log"))
        return self._running[-1]

    def exec(self, container: Container, *words: str) -> str:
        return run(*self._command(replace(container, entrypoint=words, command=())))

    def get(self, url: str, *flags: str) -> str:
        """Asks from another host."""
        curl = ("curl", "-sS", "--fail-with-body", "--max-time", "10", "--noproxy", "*")
        return self.exec(Container(host="visitor"), *curl, *flags, url)

    def wait_for(self, url: str) -> None:
        eventually(url, lambda: [self.get(url)])

    def _command(self, container: Container) -> list[str]:
        words = [*self.on(container.host), "bwrap", "--unshare-pid", "--as-pid-1", "--unshare-ipc"]
        words += ["--die-with-parent", "--proc", "/proc", "--dev", "/dev"]
        words += ["--perms", "1777", "--tmpfs", "/dev/shm"]
        system = "/usr /bin /lib /lib64 /etc/alternatives /etc/group /etc/passwd /etc/ssl"
        programs = [Path(path) for path in system.split()] + [PROJECT / "target/tools"]
        mounts = [Mount(path, str(path), True) for path in programs if path.exists()]
        mounts += [
            Mount(DEZENT, "/opt/dezent", True),
            Mount(self.dir / "hosts", "/etc/hosts", True),
        ]
        if not container.is_read_only:
            words += ["--perms", "1777", "--tmpfs", "/tmp"]
        for mount in mounts + sorted(container.mounts, key=lambda mount: mount.target):
            # Left to itself, bwrap would close the folders above a mount to all but root.
            for folder in reversed(Path(mount.target).parents[:-1]):
                words += ["--dir", str(folder)]
            words += ["--ro-bind" if mount.is_read_only else "--bind"]
            words += [str(mount.source), mount.target]
        if container.is_read_only:
            words += ["--remount-ro", "/"]

        postgres = [str(path) for path in Path("/usr/lib/postgresql").glob("*/bin")]
        path = ":".join(["/opt", *postgres, os.environ["PATH"]])
        words += ["--chdir", container.workdir, "--clearenv"]
        for name, value in {"PATH": path, **container.env}.items():
            words += ["--setenv", name, value]
        ids = [f"--reuid={container.user}", f"--regid={container.user}", "--clear-groups"]
        words += ["setpriv", *ids, "--pdeathsig=keep"]
        return [*words, *container.entrypoint, *container.command]
