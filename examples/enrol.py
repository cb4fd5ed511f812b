#!/usr/bin/env python3
"""Exchanges a join token for the files that agent.py trades with, as docs/reference/api.md says.

    pip install cryptography grpcio grpcio-tools
    python3 examples/enrol.py TOKEN pem
"""

import argparse
import base64
import json
import os
import sys
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import grpc
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
)

# grpcio-tools compiles the .proto files on import, and looks for them on this path.
sys.path.append(str(Path(__file__).resolve().parent.parent / "proto"))
enrolment: Any = grpc.protos("dezent/v1/enrolment.proto")
services: Any = grpc.services("dezent/v1/enrolment.proto")


@dataclass(frozen=True, repr=False)
class Token:
    authority: ec.EllipticCurvePublicKey
    secret: bytes
    server: str


def decode(text: str) -> Token:
    version, _, encoded = "".join(text.split()).partition("_")
    try:
        raw = base64.urlsafe_b64decode(encoded + "==")
    except ValueError:
        raw = b""
    if version != "dz1" or len(raw) < 87 or zlib.crc32(raw[:-4]).to_bytes(4, "little") != raw[-4:]:
        raise ValueError("this is not a whole join token")
    if raw[81] != 0:
        raise ValueError("this token is a group's; ask the operator for a member's")
    authority = ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), raw[:65])
    return Token(authority, secret=raw[65:81], server=raw[82:-4].decode("ascii"))


def anchor(authority: ec.EllipticCurvePublicKey) -> bytes:
    """gRPC trusts only certificates, so this wraps the key in one."""
    name, now = x509.Name.from_rfc4514_string("CN=dezent"), datetime.now(UTC)
    builder = (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(authority)
        .serial_number(1)
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=1))
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
    )
    any_key = ec.generate_private_key(ec.SECP256R1())
    return builder.sign(any_key, hashes.SHA256()).public_bytes(Encoding.PEM)


def enrol(token: Token, key: ec.EllipticCurvePrivateKey) -> Any:
    point = key.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    request = enrolment.EnrolRequest(secret=token.secret, public_key=point)
    trust = grpc.ssl_channel_credentials(root_certificates=anchor(token.authority))
    name = [("grpc.ssl_target_name_override", "dezent")]
    with grpc.secure_channel(token.server, trust, name) as channel:
        return services.EnrolmentServiceStub(channel).Enrol(request, timeout=60).certificate


def join(token: Token, pem: Path) -> None:
    if (pem / "certificate.pem").exists():
        raise ValueError(f"{pem} already holds a certificate; name another folder")
    # The token works once, so a folder that cannot be written must show before it is used.
    os.umask(0o077)
    pem.mkdir(parents=True, exist_ok=True)
    key = ec.generate_private_key(ec.SECP256R1())
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    (pem / "key.pem").write_bytes(private)

    issued = enrol(token, key)
    (pem / "certificate.pem").write_text(issued.pem)
    (pem / "ca.pem").write_text(issued.authority_pem)
    print(json.dumps({"server": token.server, "group": issued.group, "members": [*issued.members]}))


def main() -> None:
    parser = argparse.ArgumentParser(description="Gets a certificate from a dezent server.")
    parser.add_argument("token", help="the operator's join token")
    parser.add_argument("pem", type=Path, help="the folder for ca.pem, certificate.pem and key.pem")
    args = parser.parse_args()
    try:
        join(decode(args.token), args.pem)
    except grpc.RpcError as error:
        sys.exit(f"error: {error.details()}")
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
