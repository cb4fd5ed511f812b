"""The package on a small Debian that systemd has booted, with the commands of docs/guide/install.md."""

import os
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from common import PATIENCE_S, PROJECT, commands, eventually, run
from test_package import build_package


class Machine:
    """It has a network of its own, with loopback only."""

    def __init__(self, folder: Path) -> None:
        self.root = folder / "root"
        run("cp", "-a", (PROJECT / "target/tools/debian").resolve(), self.root)
        flags = ["--boot", "--private-network", "--register=no", "--keep-unit", "--link-journal=no"]
        flags += ["--console=read-only", "--quiet", f"--machine={folder.name.replace('_', '-')}x"]
        self.container = subprocess.Popen(
            ["systemd-nspawn", "-D", self.root, *flags], stdout=subprocess.DEVNULL
        )

    def wait_for_boot(self) -> None:
        eventually("the boot", lambda: self.bash("systemctl is-active multi-user.target"))

    def bash(self, script: str) -> str:
        assert self.container.poll() is None, "the machine has ended"
        init = run("pgrep", "-P", str(self.container.pid), "-x", "systemd").strip()
        enter = "nsenter", "--all", "--target", init, "env", "-i", "PATH=/usr/sbin:/usr/bin"
        return run(*enter, "bash", "-euo", "pipefail", "-c", script)

    def shut_down(self) -> None:
        self.container.send_signal(signal.SIGTERM)
        self.container.wait(PATIENCE_S)


class Booted(unittest.TestCase):
    def test_install_trade_upgrade_and_purge(self) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        machine = Machine(folder)
        self.addCleanup(machine.shut_down)
        os.rename(build_package(folder), machine.root / "dezent.deb")
        machine.wait_for_boot()
        bash = machine.bash

        bash("dpkg -i /dezent.deb")
        self.assertIn("--scenario", bash("man dezent-init"))
        demo = 'cd $(mktemp -d); dezent demo --for 2s; [ -z "$(ls -A)" ]'
        self.assertIn("missed periods", bash(f"sudo -u nobody sh -ec '{demo}'"))

        token = bash(commands("install.md", "A group under systemd")).splitlines()[-1]
        bash(f"TOKEN={token} METER=watts:500\n" + commands("install.md", "An agent under systemd"))
        status = "sudo -u dezent dezent status --config /etc/dezent/dezent.toml"
        eventually("the agent", lambda: "1 of 1" in bash(status))
        statement = "sudo -u dezent-agent dezent agent statement --state /var/lib/dezent-agent"
        eventually("a bill", lambda: "reserve" in bash(f"{statement} --format csv"))
        self.assertNotIn("500 W", bash("journalctl -u dezent-agent"))

        def processes() -> set[str]:
            return set(bash("systemctl show -P MainPID dezent dezent-agent").split())

        def are_new(old: set[str]) -> bool:
            return not processes() & (old | {"0"}) and "1 of 1" in bash(status)

        before = processes()
        for process in before:
            self.assertRegex(bash(f"cat /proc/{process}/status"), r"NoNewPrivs:\s1\nSeccomp:\s2")
        bash("dpkg -i /dezent.deb")
        eventually("a restart after the upgrade", lambda: are_new(before))
        server = bash("systemctl show -P MainPID dezent").strip()
        bash(f"kill -KILL {server}")
        eventually("a restart after a crash", lambda: are_new({server}))
        bash("sudo -u dezent dezent audit --config /etc/dezent/dezent.toml")

        bash("dpkg --purge dezent")
        self.assertEqual(processes(), {"0"})
        bash("test ! -e /usr/bin/dezent; test -s /etc/dezent/state/keys/authority.json")
        self.assertEqual(bash("find /etc/systemd -name 'dezent*'"), "")
