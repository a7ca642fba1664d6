FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install --yes --no-install-recommends curl fontconfig fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/seisync
COPY . .
# The pins serve as constraints, which leaves out the development tools that share their file.
RUN deploy/wheelhouse /tmp/wheels cluster \
    && pip install --no-index --find-links /tmp/wheels "seisync[cluster]" \
    && rm -rf /tmp/wheels /root/.cache

# A new volume takes its owner from the folder that it covers.
RUN useradd --uid 50000 --create-home seisync \
    && install -d -o seisync -m 700 /srv/seisync /var/lib/airflow /var/log/airflow
USER seisync
WORKDIR /srv/seisync
ENV PYTHONUNBUFFERED=1
CMD ["seisync", "--help"]
