"""A second user, spent links and an ended login, over TLS at an address that is not loopback.

It runs in a network of its own. With `proxy`, nginx speaks the TLS, and serves under a path.
"""

import base64
import hashlib
import socket
import ssl
import sys
from contextlib import ExitStack
from pathlib import Path

from chromium import chromium, figure
from playwright.sync_api import expect
from programs import DEZENT, Server, eventually, run, start
from usable import is_usable

way = sys.argv[2]
HOST = "192.0.2.1"
URL = f"https://{HOST}:8443/north/" if way == "proxy" else f"https://{HOST}:8443/"
DIRECT = f"""http_listen = "{HOST}:8443"
console = {{ url = "{URL}", certificate = "chain.pem", key = "key.pem" }}"""
BEHIND_PROXY = f'http_listen = "127.0.0.1:9450"\nconsole.url = "{URL}"'
NGINX = f"""daemon off; master_process off; user root; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
    uwsgi_temp_path tmp; scgi_temp_path tmp;
    server {{
        listen {HOST}:8443 ssl;
        ssl_certificate chain.pem; ssl_certificate_key key.pem;
        location /north/ {{ proxy_pass http://127.0.0.1:9450/; }}
    }}
}}"""


def make_certificate(name: str) -> str:
    """Returns the hash by which Chromium is told to trust it."""
    Path(name).mkdir()
    request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
    files = f"-addext subjectAltName=IP:{HOST} -keyout {name}/key.pem -out {name}/chain.pem"
    run("openssl", *request.split(), *files.split())
    public = run("openssl", "pkey", "-in", f"{name}/key.pem", "-pubout").splitlines()[1:-1]
    return base64.b64encode(hashlib.sha256(base64.b64decode("".join(public))).digest()).decode()


def install(name: str) -> None:
    for file in ["chain.pem", "key.pem"]:
        Path(file).write_bytes(Path(name, file).read_bytes())


def serves(name: str) -> bool:
    trust = ssl.create_default_context(cafile=f"{name}/chain.pem")
    try:
        with trust.wrap_socket(socket.create_connection((HOST, 8443)), server_hostname=HOST):
            return True
    except OSError:
        return False


run("ip", "link", "set", "lo", "up")
run("ip", "address", "add", f"{HOST}/32", "dev", "lo")
trusted = ",".join(map(make_certificate, ["first", "renewed"]))
install("first")
config = BEHIND_PROXY if way == "proxy" else DIRECT
group = '[[group]]\nname = "street"\nlevel = 1'
Path("nginx.conf").write_text(NGINX)

with ExitStack() as running, chromium(f"--ignore-certificate-errors-spki-list={trusted}") as browser:
    server = Server(running, ".", f"{config}\n{group}")
    if way == "proxy":
        start(running, "nginx", "-e", "stderr", "-p", str(Path.cwd()), "-c", "nginx.conf")
    eventually(lambda: serves("first"))
    for name, watts in [("flat", 300), ("mill", -900)]:
        server.agent(name, watts, "--join", server.command("member", "add", name))

    operator = browser.open(URL)
    expect(operator.locator("h1")).to_have_text("Open your link to log in")
    is_usable(operator)
    link = server.command("console")
    assert link.startswith(f"{URL}#login="), link
    operator.goto(link)
    expect(figure(operator, "Members online")).to_have_text("2 of 2")
    members_link = run(DEZENT, "agent", "console", "--state", "flat")
    member = browser.open(members_link)
    expect(figure(member, "You draw")).to_have_text("300 W")
    is_usable(member)
    member.goto(f"{URL}#group=street&member=mill")
    member.reload()
    expect(member.locator("h1")).to_have_text("flat")

    if way == "direct":
        assert operator.request.get(URL.replace("https", "http"), max_redirects=0).status == 307
        install("renewed")
        eventually(lambda: serves("renewed"))
        answer = browser.open("about:blank").goto(URL)
        shown = answer.security_details() if answer else None
        assert shown and shown["subjectName"] == "renewed", shown
        expect(operator.locator("#pulse")).to_have_text("live")

    # A restart ends all links, and no login.
    server.process.terminate()
    server.process.wait()
    expect(operator.locator("#stale")).to_contain_text("stale. The server does not answer.")
    server.start()
    expect(operator.locator("#pulse")).to_have_text("live")
    own = browser.open_tab(member.context, members_link)
    expect(own.locator("h1")).to_have_text("flat")
    expect(own.locator("#remark")).to_be_empty()
    own.goto(link)
    expect(own.locator("#remark")).to_contain_text("still logged in as before")
    expect(own.locator("h1")).to_have_text("flat")
    expect(browser.open(members_link).locator(".notice")).to_contain_text("This link has expired")

    server.command("console", "--log-out-others")
    expect(operator.locator(".notice")).to_contain_text("Your login has expired")
    expect(operator.locator(".figure")).to_have_count(0)
    expect(member.locator("#pulse")).to_have_text("live")
    assert all(error.startswith("Failed to load resource") for error in browser.take_errors())
