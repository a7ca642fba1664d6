"""The pages: overview, review, record history and reports. The Airflow plugin gives them their login."""

from seisync.web.app import create_app
from seisync.web.visits import Visitor

__all__ = ["Visitor", "create_app"]
