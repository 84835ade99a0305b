# Not built in CI. It runs the same `pip install` and commands that CI does run.
FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt '/source[s3]' \
    && rm -r /source \
    && useradd --create-home basepoint \
    && install --directory --owner basepoint --mode 700 /state

USER basepoint
ENV BASEPOINT_HOME=/state BASEPOINT_LOG_FORMAT=json BASEPOINT_LOG_LEVEL=INFO
VOLUME /state
EXPOSE 8000
ENTRYPOINT ["basepoint"]
CMD ["serve", "--host", "0.0.0.0"]
