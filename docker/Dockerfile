# Any base with Python 3.11 and its venv module.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
COPY docker/requirements.txt /source/
RUN python3 -m venv /opt/venv && /opt/venv/bin/pip install --no-cache-dir -r /source/requirements.txt
COPY . /source
RUN /opt/venv/bin/pip install --no-cache-dir --no-deps /source && /opt/venv/bin/pip check

FROM ${BASE}
COPY --from=build /opt/venv /opt/venv
COPY docker/entrypoint.sh /usr/local/bin/entrypoint.sh
RUN install -d -m 1777 /data
# All that is written outside /data goes to /tmp, so any user id works.
ENV PATH=/opt/venv/bin:/usr/local/bin:/usr/bin:/bin HOME=/tmp USER=gomea
USER 1000:1000
WORKDIR /data
ENTRYPOINT ["entrypoint.sh"]
CMD ["sweep", "quick"]
