ARG BASE_IMAGE=python:3.12-slim
FROM ${BASE_IMAGE}

COPY . /opt/coopnc
# The folder may have been checked out with a umask that shuts other users out.
RUN python3 -m pip install --no-cache-dir --no-compile /opt/coopnc && chmod -R a+rX /opt/coopnc

# Its users cannot write bytecode, so write it now, for all that coopnc imports.
RUN python3 /opt/coopnc/docker/warm.py && coopnc run --frames 1 --out /tmp/warm > /dev/null && rm -r /tmp/warm

# Only for examples/iperf3.
ARG IPERF3
RUN [ -z "$IPERF3" ] || command -v iperf3 || { apt-get update && apt-get install -y --no-install-recommends iperf3; }

ENV MPLCONFIGDIR=/tmp/matplotlib PYTHONUNBUFFERED=1
USER 65534:65534
CMD ["coopnc", "--help"]
