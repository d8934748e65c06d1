ARG BASE_IMAGE=python:3.12-slim
FROM ${BASE_IMAGE}

COPY . /opt/coopnc
# The folder may have been checked out with a umask that shuts other users out.
RUN python3 -m pip install --no-cache-dir --no-compile /opt/coopnc && chmod -R a+rX /opt/coopnc

ENV MPLCONFIGDIR=/tmp/matplotlib PYTHONUNBUFFERED=1
USER 65534:65534
CMD ["coopnc", "--help"]
