# seisync on Airflow's Celery executor. Run `python3 deploy/make_env.py` first; docs/how-to/deployment.md has the rest.
name: seisync

x-environment: &environment
  AIRFLOW_HOME: /var/lib/airflow
  AIRFLOW__API__BASE_URL: ${BASE_URL:-http://127.0.0.1:8080}
  AIRFLOW__API__ENABLE_SWAGGER_UI: "False"
  AIRFLOW__API__INSTANCE_NAME: seisync
  AIRFLOW__API__SECRET_KEY: ${SESSION_SECRET:?run deploy/make_env.py}
  AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?run deploy/make_env.py}
  AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?run deploy/make_env.py}@redis:6379/0
  AIRFLOW__CELERY__SYNC_PARALLELISM: "1"
  AIRFLOW__CELERY__WORKER_CONCURRENCY: ${TASKS_PER_WORKER:-2}
  AIRFLOW__CORE__AUTH_MANAGER: airflow.providers.fab.auth_manager.fab_auth_manager.FabAuthManager
  AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT: "120"
  AIRFLOW__CORE__DAGS_FOLDER: /opt/seisync/dags
  AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY: ${RETRY_DELAY_S:-300}
  AIRFLOW__CORE__DEFAULT_TIMEZONE: Asia/Shanghai
  AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://task-api:8081/execution/
  AIRFLOW__CORE__EXECUTOR: CeleryExecutor
  AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?run deploy/make_env.py}
  AIRFLOW__CORE__HOSTNAME_CALLABLE: socket.gethostname
  AIRFLOW__CORE__LOAD_EXAMPLES: "False"
  # Airflow takes a task that waits long in the queue for lost, so queue no more than the workers can run.
  AIRFLOW__CORE__PARALLELISM: ${TASKS_AT_ONCE:-4}
  AIRFLOW__CORE__PLUGINS_FOLDER: /opt/seisync/plugins
  AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT: "150"
  AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL: "300"
  AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES: "1"
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://airflow:${AIRFLOW_DB_PASSWORD:?run deploy/make_env.py}@postgres:5432/airflow
  AIRFLOW__LOGGING__BASE_LOG_FOLDER: /var/log/airflow
  AIRFLOW__LOGGING__COLORED_CONSOLE_LOG: "False"
  AIRFLOW__LOGGING__NAMESPACE_LEVELS: http.access=WARNING
  AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT: ${WORKER_SILENCE_S:-120}
  AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT: "60"
  # Docker hands the host's proxy to containers, and a proxy cannot reach these.
  NO_PROXY: 127.0.0.1,task-api
  no_proxy: 127.0.0.1,task-api
  PGPASSWORD: ${SEISYNC_DB_PASSWORD:?run deploy/make_env.py}
  SEISYNC_LANG: ${SEISYNC_LANG:-zh}
  SEISYNC_LONG_TASK_MINUTES: ${SEISYNC_LONG_TASK_MINUTES:-360}
  SEISYNC_RUN_MINUTES: ${SEISYNC_RUN_MINUTES:-1080}
  SEISYNC_TASK_MINUTES: ${SEISYNC_TASK_MINUTES:-120}
  SEISYNC_WATCH_MINUTES: ${SEISYNC_WATCH_MINUTES:-20}
  SEISYNC_WORKSPACE: /srv/seisync

# Source keys and webhook secrets. Not .env, which also holds the database superuser's password.
x-keys: &keys
  - path: ${KEYS_FILE:-keys.env}
    required: false

x-service: &service
  restart: unless-stopped
  logging:
    driver: local

x-airflow: &airflow
  <<: *service
  image: seisync:local
  pull_policy: never
  init: true
  environment: *environment
  volumes:
    - workspace:/srv/seisync
    - logs:/var/log/airflow
  depends_on: &prepared
    prepare: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-patience: &patience
  interval: 30s
  timeout: 30s
  retries: 5
  start_period: 2m

services:
  postgres:
    <<: *service
    image: ${POSTGIS_IMAGE:-postgis/postgis:15-3.5}
    shm_size: 512m
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run deploy/make_env.py}
    ports: ["127.0.0.1:${POSTGRES_PORT:-5432}:5432"]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *patience
      # Over TCP, since the image's first, temporary server answers on the socket alone.
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432"]
      interval: 5s

  redis:
    <<: *service
    image: redis:7.2
    command: [redis-server, --bind, 0.0.0.0, --port, "6379", --dir, /data, --appendonly, "yes",
              --requirepass, "${REDIS_PASSWORD:?run deploy/make_env.py}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run deploy/make_env.py}
    ports: ["127.0.0.1:${REDIS_PORT:-6379}:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      <<: *patience
      test: [CMD, redis-cli, -e, -p, "6379", ping]
      interval: 5s

  prepare:
    <<: *airflow
    build: .
    restart: "no"
    command: [python, /opt/seisync/deploy/prepare.py]
    environment:
      <<: *environment
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?run deploy/make_env.py}
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run deploy/make_env.py}
      REGION: ${REGION:?set it to a division code such as 140000}
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *airflow
    command: [airflow, api-server, --apps, core, --host, 0.0.0.0, --port, "8080", --proxy-headers]
    environment:
      <<: *environment
      # A proxy on the host arrives from Docker's gateway. Unless that is trusted, the login cookie lacks Secure.
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1,172.16.0.0/12,192.168.0.0/16}
    ports: ["127.0.0.1:${WEB_PORT:-8080}:8080"]
    healthcheck:
      <<: *patience
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8080/api/v2/monitor/health"]

  # Apart from `web`, so that a slow page can never make a task miss its heartbeat.
  task-api:
    <<: *airflow
    command: [airflow, api-server, --apps, execution, --host, 0.0.0.0, --port, "8081"]
    ports: ["127.0.0.1:${TASK_API_PORT:-8081}:8081"]
    healthcheck:
      <<: *patience
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8081/execution/health"]

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    # It sends the alert for a run that Airflow has given up.
    env_file: *keys
    healthcheck:
      <<: *patience
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    healthcheck:
      <<: *patience
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  worker:
    <<: *airflow
    # A restarted container keeps its files, and may give the old process id to another process.
    command:
      - sh
      - -c
      - >-
        rm -f "$$AIRFLOW_HOME/airflow-worker.pid";
        exec airflow celery worker --skip-serve-logs --celery-hostname "$$HOSTNAME"
    env_file: *keys
    deploy:
      replicas: ${WORKERS:-2}
    stop_grace_period: 10m
    depends_on:
      <<: *prepared
      task-api: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test:
        - CMD-SHELL
        - >-
          celery --app airflow.providers.celery.executors.celery_executor.app
          inspect ping --timeout 10 --destination "celery@$$HOSTNAME"

volumes:
  logs:
  postgres:
  redis:
  workspace:
