"""The manifests, as a real API server stores them. Their pods then run in the lab."""

import base64
import json
import shutil
import tempfile
import unittest
from dataclasses import replace
from pathlib import Path
from typing import Any

from common import DEPLOY, DEZENT, Failed, eventually, run
from lab import NOBODY, Container, Lab, Mount, Running, dezent_image, postgres_image

DATABASE = "postgres://dezent@postgres/dezent"
PASSWORD = "open/se@same"


def init(out: Path, *flags: str) -> Path:
    run(DEZENT, "init", "--scenario", "village", "--hosts", "3", "--trial", "--out", out, *flags)
    return out


def render(grid: Path, *flags: str) -> str:
    return run(DEPLOY / "kubernetes/render", grid, "--image", "example.org/dezent:1", *flags)


class Cluster:
    """An API server without nodes. This class does a kubelet's work."""

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.files = lab.volume("control", 0)
        key = self.files / "key.pem"
        run("openssl", "ecparam", "-name", "prime256v1", "-genkey", "-noout", "-out", key)
        (self.files / "tokens").write_text("sesame,admin,1,system:masters\n")
        control = Container(
            host="control", mounts=(Mount(self.files, "/control"),), workdir="/control"
        )
        api_server = """kube-apiserver --etcd-servers=http://127.0.0.1:2379 --cert-dir=certificates
            --bind-address=127.0.0.1 --advertise-address=192.0.2.250 --endpoint-reconciler-type=none
            --service-cluster-ip-range=198.51.100.0/24 --token-auth-file=tokens
            --service-account-issuer=https://localhost --service-account-key-file=key.pem
            --service-account-signing-key-file=key.pem"""
        lab.start("etcd", replace(control, command=("etcd", "--data-dir", "/tmp/etcd")))
        lab.start("kube-apiserver", replace(control, command=tuple(api_server.split())))
        eventually("the API server", lambda: self.kubectl("get --raw /readyz"))

    def kubectl(self, line: str, stdin: str = "") -> str:
        login = ["--kubeconfig=/dev/null", "--server=https://127.0.0.1:6443", "--token=sesame"]
        login += [f"--certificate-authority={self.files}/certificates/apiserver.crt"]
        flags = [f"--cache-dir={self.files}/cache", "--namespace=dezent", "--warnings-as-errors"]
        words = [*self.lab.on("control"), "kubectl", *login, *flags, *line.split()]
        return run(*words, stdin=stdin)

    def get(self, what: str) -> Any:
        return json.loads(self.kubectl(f"get {what} --ignore-not-found -o json") or "{}")

    def pod(self, name: str) -> Any:
        return self.get(f"statefulset/{name}")["spec"]["template"]["spec"]

    def start(self, name: str) -> tuple[Container, Running]:
        pod = self.pod(name)
        for first in pod["initContainers"]:
            self.lab.start(f"{name}-{first['name']}", self._container(name, pod, first)).wait()
        main = self._container(name, pod, pod["containers"][0])
        return main, self.lab.start(name, main)

    def wait_for_probes(self, name: str) -> None:
        container = self.pod(name)["containers"][0]
        ports = {port["name"]: port["containerPort"] for port in container["ports"]}
        for kind in "startupProbe", "livenessProbe", "readinessProbe":
            probe = container[kind]["httpGet"]
            self.lab.wait_for(f"http://{name}:{ports[probe['port']]}{probe['path']}")

    def _container(self, name: str, pod: Any, container: Any) -> Container:
        image, user = dezent_image(), pod["securityContext"]["runAsUser"]
        volumes = {it["name"]: it for it in pod["volumes"] if "emptyDir" not in it}

        def mount(it: Any) -> Mount:
            folder = self.lab.volume(f"{name}-{it['name']}", user)
            if it["name"] in volumes:
                self._project(volumes[it["name"]], folder)
            return Mount(folder / it.get("subPath", ""), it["mountPath"], it.get("readOnly", False))

        def value(variable: Any) -> str:
            key = variable["valueFrom"]["secretKeyRef"]
            return base64.b64decode(self.get(f"secret/{key['name']}")["data"][key["key"]]).decode()

        return replace(
            image,
            host=name,
            user=user,
            entrypoint=tuple(container.get("command", image.entrypoint)),
            command=tuple(container.get("args", ())),
            is_read_only=container["securityContext"]["readOnlyRootFilesystem"],
            env={variable["name"]: value(variable) for variable in container.get("env", [])},
            mounts=tuple(mount(it) for it in container["volumeMounts"]),
        )

    def _project(self, volume: Any, folder: Path) -> None:
        if "secret" in volume:
            source = volume["secret"]
            data = self.get(f"secret/{source['secretName']}").get("data", {})
            files = {file: base64.b64decode(text) for file, text in data.items()}
        else:
            source = volume["configMap"]
            stored = self.get(f"configmap/{source['name']}")
            files = {file: text.encode() for file, text in stored.get("data", {}).items()}
            binary = stored.get("binaryData", {})
            files |= {file: base64.b64decode(text) for file, text in binary.items()}
        for old in folder.iterdir():
            old.unlink()
        for file, content in files.items():
            (folder / file).write_bytes(content)
            (folder / file).chmod(source["defaultMode"])
            shutil.chown(folder / file, 0, folder.stat().st_gid)


class Kubernetes(unittest.TestCase):
    def test_render_refuses_what_would_not_work_or_would_leak(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            with self.assertRaisesRegex(Failed, "must listen on 0.0.0.0"):
                render(init(Path(folder, "loopback")))
            named = ("--address", "host-{}")
            with self.assertRaisesRegex(Failed, "has the database's password"):
                render(init(Path(folder, "open"), *named, "--database", "postgres://a:b@c/d"))
            used = init(Path(folder, "used"), *named)
            (used / "host-3/state/journal").mkdir()
            self.assertNotIn("kind: Secret", render(used))
            with self.assertRaisesRegex(Failed, "has traded already"):
                render(used, "--seeds")
            (used / "host-1/networks/large.json").write_bytes(bytes(1 << 20))
            with self.assertRaisesRegex(Failed, "over 1 MiB of networks"):
                render(used)

    def test_the_pods_are_admitted_trade_and_outlive_their_seeds(self) -> None:
        with Lab() as lab:
            grid = init(lab.dir / "grid", "--address", "host-{}", "--database", DATABASE)
            cluster = Cluster(lab)
            cluster.kubectl(
                "apply --server-side -f -", (DEPLOY / "kubernetes/namespace.yaml").read_text()
            )
            # The namespace warns of a pod that is not restricted, and warnings are errors.
            dry_run = "apply --server-side --dry-run=server --validate=strict -f -"
            cluster.kubectl(dry_run, render(grid, "--seeds", "--load-balancer", "--storage", "1Ti"))
            plain = init(lab.dir / "plain", "--address", "host-{}", "--set", "networks=false")
            cluster.kubectl(dry_run, render(plain))
            with self.assertRaisesRegex(Failed, "PodSecurity"):
                cluster.kubectl(dry_run, render(grid).replace("drop: [ALL]", "drop: []"))
            cluster.kubectl("apply --server-side -f -", render(grid, "--seeds"))
            cluster.kubectl(f"create secret generic database --from-literal=password={PASSWORD}")

            data = Mount(lab.volume("postgres", NOBODY), "/var/lib/postgresql/data")
            login = {"POSTGRES_USER": "dezent", "POSTGRES_PASSWORD": PASSWORD}
            lab.start(
                "postgres", replace(postgres_image(), host="postgres", env=login, mounts=(data,))
            )
            pods = {name: cluster.start(name) for name in ("host-3", "host-2", "host-1")}
            for name in pods:
                cluster.wait_for_probes(name)
            token = (grid / "metrics-token").read_text().strip()
            for name in pods:
                metrics = f"http://{name}:9450/metrics"
                self.assertIn("dezent_trading", lab.get(metrics, "--oauth2-bearer", token))
                with self.assertRaisesRegex(Failed, "401"):
                    lab.get(metrics)
            members = Container(host="members", mounts=(Mount(grid / "trial", "/grid/trial"),))

            def trades_on_every_level() -> bool:
                summary = lab.exec(members, "dezent", "demo", "--grid=/grid", "--for=2s", "--json")
                return all(json.loads(summary)["traded_kwh_by_level"])

            eventually("trade on every level", trades_on_every_level)
            cluster.kubectl("delete secret --selector app.kubernetes.io/component=seed")
            stored = cluster.get("statefulset/host-2")["spec"]["template"]
            with (grid / "host-2/dezent.toml").open("a") as config:
                config.write("\n[limits]\nconnections = 900\n")
            cluster.kubectl("apply --server-side -f -", render(grid))
            self.assertNotEqual(cluster.get("statefulset/host-2")["spec"]["template"], stored)
            pods["host-2"][1].stop()
            pods["host-2"] = cluster.start("host-2")
            cluster.wait_for_probes("host-2")
            eventually("trade after the restart", trades_on_every_level)
            host, running = pods["host-2"]
            lab.exec(host, "dezent", "check")
            audit = json.loads(lab.exec(host, "dezent", "audit", "--json", "--config=dezent.toml"))
            self.assertEqual((audit["ok"], audit["ledger"]["groups"]), (True, 14))
            for line in running.log.read_text().splitlines():
                json.loads(line)

            running.stop()
            shutil.rmtree(lab.volume("host-2-data", host.user) / "state")
            with self.assertRaisesRegex(Failed, "restore a backup"):
                cluster.start("host-2")
