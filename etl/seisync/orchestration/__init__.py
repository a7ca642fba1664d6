"""Running seisync unattended: the bodies of Airflow's tasks, `serve`, and webhooks.

Nothing is imported here, because Airflow loads this package each time that it parses a DAG file.
"""
