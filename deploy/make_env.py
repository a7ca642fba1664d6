"""Writes the .env that docker-compose.yml reads, with fresh secrets. Usage: make_env.py [FILE]"""

import base64
import platform
import re
import secrets
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
ARM_IMAGE = "imresamu/postgis:15-3.5"


def _filled(blank: re.Match[str]) -> str:
    if blank[1] == "FERNET_KEY":
        return blank[0] + base64.urlsafe_b64encode(secrets.token_bytes(32)).decode()
    return blank[0] + secrets.token_hex(64 if blank[1].endswith("SECRET") else 16)


def settings_for(machine: str) -> str:
    example = (CHECKOUT / ".env.example").read_text(encoding="utf-8")
    if machine.lower() in ("aarch64", "arm64"):
        example = re.sub(r"(?m)^#(POSTGIS_IMAGE=).*$", rf"\g<1>{ARM_IMAGE}", example)
    return re.sub(r"(?m)^(\w+)=$", _filled, example)


def main() -> None:
    path = Path(sys.argv[1]) if sys.argv[1:] else CHECKOUT / ".env"
    settings = settings_for(platform.machine())
    try:
        path.touch(mode=0o600, exist_ok=False)
    except FileExistsError:
        sys.exit(f"{path} exists, and the databases may depend on its secrets. Edit it instead.")
    path.write_text(settings, encoding="utf-8")
    print(f"Wrote {path}. Check its REGION. The login is admin, with its ADMIN_PASSWORD.")


if __name__ == "__main__":
    main()
