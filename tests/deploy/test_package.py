"""The .deb and its units, without installing them, and what goes into the image."""

import fnmatch
import gzip
import tempfile
import unittest
from pathlib import Path

from common import DEZENT, PROJECT, run

UNITS = "dezent.service", "dezent-agent.service"
# In tenths. An unconfined service has 9.6, and systemd calls everything below 5 OK.
MOST_EXPOSURE = 20


def build_package(folder: Path) -> Path:
    quickly = {"DPKG_DEB_COMPRESSOR_TYPE": "gzip", "DPKG_DEB_COMPRESSOR_LEVEL": "1"}
    flags = "--binary", DEZENT, "--out", folder
    return Path(run(PROJECT / "scripts/package", *flags, env=quickly).strip())


class Package(unittest.TestCase):
    package: Path
    root: Path

    @classmethod
    def setUpClass(cls) -> None:
        folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.package, cls.root = build_package(folder), folder / "root"
        run("dpkg-deb", "--extract", cls.package, cls.root)

    def test_lintian_has_no_complaint(self) -> None:
        # The maintainer's address is for whoever publishes the package to give.
        flags = "--allow-root", "--fail-on", "error,warning", "--suppress-tags", "bogus-mail-host"
        run("lintian", *flags, self.package)

    def test_systemd_takes_the_units_and_finds_them_confined(self) -> None:
        for unit in UNITS:
            # Their programs and man pages are looked for on this machine.
            text = (self.root / "lib/systemd/system" / unit).read_text()
            moved = self.root.parent / unit
            moved.write_text(text.replace("=/usr/bin/", f"={self.root}/usr/bin/"))
            verify = "sh", "-c", 'systemd-analyze verify "$0" 2>&1', moved
            self.assertEqual(run(*verify, env={"MANPATH": f"{self.root}/usr/share/man:"}), "")
            run(
                "systemd-analyze",
                "security",
                "--offline=yes",
                f"--threshold={MOST_EXPOSURE}",
                moved,
            )

    def test_each_shell_reads_its_completions(self) -> None:
        share = self.root / "usr/share"
        run("bash", "-n", share / "bash-completion/completions/dezent")
        run("zsh", "-n", share / "zsh/vendor-completions/_dezent")
        ask = f"source {share}/fish/vendor_completions.d/dezent.fish; complete -C 'dezent memb'"
        self.assertTrue(run("fish", "--no-config", "-c", ask).startswith("member\t"))

    def test_the_libraries_notices_come_along(self) -> None:
        packed = (self.root / "usr/share/doc/dezent/third-party-licences.gz").read_bytes()
        notices = gzip.decompress(packed).decode()
        for expected in "======== ring ", "======== tonic ", "Tokio Contributors":
            self.assertIn(expected, notices)
        self.assertNotIn("======== proptest ", notices)


class Image(unittest.TestCase):
    def test_the_build_context_has_all_that_the_binary_is_made_of(self) -> None:
        rules = (PROJECT / ".dockerignore").read_text().splitlines()
        kept = [rule[1:] for rule in rules if rule.startswith("!")]
        with tempfile.TemporaryDirectory() as context:
            files = run("git", "-C", PROJECT, "ls-files").splitlines()
            files = [it for it in files if any(fnmatch.fnmatch(f"{it}/", f"{k}/*") for k in kept)]
            run("sh", "-c", 'cd "$0" && cp --parents -t "$@"', PROJECT, context, *files)
            self.assertIn("======== ring ", run(Path(context, "scripts/third-party-licences")))
            # Cargo lists every file that the compiler has read.
            read = (PROJECT / "target/debug/dezent.d").read_text().replace("\\ ", "\0").split()[1:]
            sources = [Path(it.replace("\0", " ")).resolve().relative_to(PROJECT) for it in read]
            self.assertIn(Path("migrations/postgres/0001_ledger.sql"), sources)
            needed = [it for it in sources if it.parts[0] != "target"]
            self.assertEqual([it for it in needed if not Path(context, it).exists()], [])
