# One node of the gateway. The database is elsewhere; deploy/compose.yml shows how to run it.
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY gateway gateway
COPY sql sql
COPY wsdl wsdl
COPY xsd xsd
COPY deploy deploy
RUN python -m venv /opt/izs-gateway \
    && /opt/izs-gateway/bin/pip install --no-cache-dir --constraint constraints.txt .
RUN cp deploy/healthcheck.py /opt/izs-gateway/healthcheck.py

FROM python:3.11-slim-bookworm
COPY --from=build /opt/izs-gateway /opt/izs-gateway
ENV PATH=/opt/izs-gateway/bin:$PATH
ENV MALLOC_ARENA_MAX=2
ENV IZS_GATEWAY_CONFIG=/etc/izs-gateway/gateway.toml
RUN useradd --uid 10155 --no-create-home --shell /usr/sbin/nologin izs-gateway
USER 10155
EXPOSE 8155
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "/opt/izs-gateway/healthcheck.py"]
ENTRYPOINT ["izs-gateway"]
CMD ["serve"]
