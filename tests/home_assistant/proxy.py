"""Puts TLS in front of Home Assistant, with a new certificate in the working directory."""

import asyncio
import ssl
import subprocess

from home import ADDRESS

PORT, CERTIFICATE = 8443, "certificate.pem"


async def copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    while data := await reader.read(65536):
        writer.write(data)
        await writer.drain()
    writer.close()


async def forward(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    host, port = ADDRESS.split(":")
    back_reader, back_writer = await asyncio.open_connection(host, int(port))
    await asyncio.gather(copy(reader, back_writer), copy(back_reader, writer))


async def serve() -> None:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(CERTIFICATE, "key.pem")
    server = await asyncio.start_server(forward, "127.0.0.1", PORT, ssl=context)
    await server.serve_forever()


if __name__ == "__main__":
    request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -subj /CN=home"
    names = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE"
    subprocess.run([*request.split(), *names.split(), "-out", CERTIFICATE], check=True)
    asyncio.run(serve())
