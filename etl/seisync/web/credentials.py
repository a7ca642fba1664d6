"""Finds a seisync token in a request. Whether it is valid, and for what, is the guard's to decide."""

import base64

from fastapi import Request

from seisync.workspace.tokens import PREFIX


def presented_token(request: Request) -> str | None:
    """The bearer token or the password of HTTP Basic, if it has our form. Anything else is Airflow's.

    It is never taken from the address, which proxies and servers write into their logs.
    """
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        try:
            secret = base64.b64decode(secret).decode("latin-1").partition(":")[2]
        except ValueError:
            return None
    elif scheme.lower() != "bearer":
        return None
    return secret.strip() if secret.strip().startswith(PREFIX) else None
