# Any image with Python 3.11 or later, as python3, will do.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
RUN python3 -m venv /opt/boxnewton
COPY requirements.lock /source/
RUN /opt/boxnewton/bin/pip install --no-deps --only-binary :all: -r /source/requirements.lock
COPY pyproject.toml README.md /source/
COPY app /source/app
COPY boxnewton /source/boxnewton
COPY solver /source/solver
RUN /opt/boxnewton/bin/pip install --no-deps /source

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --no-create-home --home-dir /data boxnewton \
    && install -d -o boxnewton -g root -m 770 /data
COPY --from=build /opt/boxnewton /opt/boxnewton
ENV PATH=/opt/boxnewton/bin:$PATH \
    BOXNEWTON_HOST=0.0.0.0 \
    BOXNEWTON_USE_PLATFORM_PORT=true \
    BOXNEWTON_DATABASE=sqlite:////data/boxnewton.db
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=8s --start-period=30s CMD ["python", "-I", "-c", \
    "import http.client as h, os; port = next(filter(str.isdecimal, [os.getenv('BOXNEWTON_PORT', ''), os.getenv('PORT', ''), '8000'])); c = h.HTTPConnection('127.0.0.1', int(port), 7); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["boxnewton"]
CMD ["serve"]
